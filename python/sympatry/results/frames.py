"""A DataFrame as a plain CSV file, plus the layout that restores it exactly."""

import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sympatry.results.contents import flat, has_row_labels
from sympatry.results.values import decode_scalar, encode_scalar
from sympatry.tables import unescape_formula, write_csv

Layout = dict[str, Any]

_PLAIN_TEXT = re.compile(r"[^\x00-\x1f\ud800-\udfff\ufeff]+")


def _dtype_layout(dtype: Any) -> Layout:
    if isinstance(dtype, pd.CategoricalDtype):
        levels = _labels_layout(dtype.categories)
        return {"dtype": "category", "categories": levels, "ordered": bool(dtype.ordered)}
    return {"dtype": str(dtype)}


def _dtype(layout: Layout) -> Any:
    if layout["dtype"] == "category":
        return pd.CategoricalDtype(_labels(layout["categories"]), ordered=layout["ordered"])
    dtype = pd.api.types.pandas_dtype(layout["dtype"])
    # Before pandas 3 there is no "str": text is held as objects.
    return object if dtype.kind == "U" else dtype


def _labels_layout(labels: "pd.Index[Any]") -> Layout:
    if isinstance(labels, pd.RangeIndex):
        bounds = [labels.start, labels.stop, labels.step]
        return {"range": bounds, "name": encode_scalar(labels.name)}
    if isinstance(labels, pd.MultiIndex):
        raise TypeError("A result's tables have one row of headers.")
    values = encode_scalar(labels.tolist())
    return {**_dtype_layout(labels.dtype), "values": values, "name": encode_scalar(labels.name)}


def _labels(layout: Layout) -> "pd.Index[Any]":
    name = decode_scalar(layout["name"])
    if "range" in layout:
        return pd.RangeIndex(range(*layout["range"])).rename(name)
    labels: pd.Index[Any] = pd.Index(_column(layout, ()), dtype=_dtype(layout), name=name)
    return labels


def _column_layout(column: "pd.Series[Any]") -> Layout:
    """How to read a column's cells. Where their text would not settle it, the values themselves."""
    layout = _dtype_layout(column.dtype)
    if column.dtype.kind in "biuf":
        return {**layout, "cells": {"b": "bool", "f": "float"}.get(column.dtype.kind, "int")}
    values = column.to_numpy(dtype=object)
    absent = pd.isna(values)
    types = set(map(type, values[~absent]))
    if len(set(map(type, values[absent]))) <= 1:
        missing = encode_scalar(values[absent][0]) if absent.any() else None
        if types <= {str, np.str_} and all(map(_PLAIN_TEXT.fullmatch, set(values[~absent]))):
            return {**layout, "cells": "text", "missing": missing}
        if types <= {int, np.int64}:
            return {**layout, "cells": "int", "missing": missing}
    return {**layout, "values": encode_scalar(values.tolist())}


def _column(layout: Layout, cells: Any) -> "pd.Series[Any]":
    if "values" in layout:
        values = decode_scalar(layout["values"])
    else:
        parsers: dict[str, Any] = {
            "text": unescape_formula,
            "int": int,
            "float": float,
            "bool": lambda text: text.lower() == "true",
        }
        parse, missing = parsers[layout["cells"]], decode_scalar(layout.get("missing"))
        values = [parse(text) if text else missing for text in cells]
    return pd.Series(values, dtype=object).astype(_dtype(layout))


def write_frame(table: "pd.DataFrame | pd.Series[Any]", path: Path) -> Layout:
    """Writes the table and gives its layout."""
    frame = flat(table)
    write_csv(frame, path)
    layout: Layout = {"columns": [_column_layout(column) for _, column in frame.items()]}
    if has_row_labels(table):
        layout["index_names"] = encode_scalar(list(table.index.names))
    else:
        layout["index"] = _labels_layout(table.index)
    if isinstance(table, pd.Series):
        return {**layout, "name": encode_scalar(table.name)}
    return {**layout, "headers": _labels_layout(table.columns)}


def read_frame(path: Path, layout: Layout) -> "pd.DataFrame | pd.Series[Any]":
    """The table that `write_frame` wrote."""
    columns = []
    if layout["columns"]:
        text = pd.read_csv(
            path,
            header=None,
            names=range(len(layout["columns"])),
            dtype=object,
            na_filter=False,
            skip_blank_lines=False,
        ).to_numpy()
        columns = [_column(how, text[1:, j]) for j, how in enumerate(layout["columns"])]
    if "index" in layout:
        index = _labels(layout["index"])
    else:
        names = decode_scalar(layout["index_names"])
        levels = [pd.Index(level, dtype=level.dtype) for level in columns[: len(names)]]
        columns = columns[len(names) :]
        index = (pd.MultiIndex.from_arrays(levels) if names[1:] else levels[0]).set_names(names)
    if "name" in layout:
        series = columns[0].set_axis(index)
        series.name = decode_scalar(layout["name"])
        return series
    frame = pd.DataFrame(dict(enumerate(columns)), index=pd.RangeIndex(len(index)))
    return frame.set_axis(index).set_axis(_labels(layout["headers"]), axis="columns")
