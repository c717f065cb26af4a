"""DataFrames as tables."""

import numbers
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sympatry.tables.grid import Cell, Column, as_text, refusal
from sympatry.tables.layout import Layout
from sympatry.tables.layout.headless import NO_HEADER, lacks_header
from sympatry.tables.layout.stacked import Joined, join_rows
from sympatry.tables.names import listed, tidy

# What pandas calls an empty cell in a header of several rows.
_NO_NAME = re.compile(r"Unnamed: \d+_level_\d+")


def lay_out_frame(frame: pd.DataFrame, name: str) -> Layout:
    """The columns of `frame`, after those of its index. An unnamed index gives row names."""
    if frame.empty:
        raise refusal(name, "it is empty", "Give a table with at least one row and one column.")
    index = frame.index
    series: list[pd.Index[Any] | pd.Series[Any]] = [
        index.get_level_values(level) for level in range(index.nlevels)
    ]
    names, cautions = _column_names(frame.columns)
    headers = ["" if (text := as_text(_cell(label))) in names else text for label in index.names]
    series += [values for _, values in frame.items()]
    headers += names
    columns = [_column(values) for values in series]

    filled = np.zeros(len(frame), bool)
    for column in columns[index.nlevels :]:
        cells = column.cells
        filled |= (cells != "" if cells.dtype == object else ~np.isnan(cells))[column.codes]
    # A labelled row without values is a species without values, not an empty row.
    if filled.any() and isinstance(index, pd.RangeIndex) and index.name is None:
        rows = np.flatnonzero(filled)
    else:
        rows = np.arange(len(frame))
    if len(rows) < len(frame):
        columns = [_column(values.take(rows)) for values in series]
    lines = index.to_numpy()[rows] if pd.api.types.is_integer_dtype(index.dtype) else rows
    positions = list(range(1 - index.nlevels, frame.shape[1] + 1))
    # pandas makes text of the row that it takes for a header.
    as_read = isinstance(index, pd.RangeIndex) and all(type(name) is str for name in frame.columns)
    if as_read and lacks_header(names, columns[1:]):
        remedy = "Name the columns; in pandas, read the file with names=[...]."
        raise refusal(name, f"{NO_HEADER} ({listed(names, 6)})", remedy)
    layout = Layout(headers, columns, positions, lines, separator=",", cautions=cautions)
    return replace(layout, captions=_captions(frame.columns, names))


def _captions(labels: "pd.Index[Any]", names: list[str]) -> list[str]:
    above = labels.get_level_values(-2) if labels.nlevels > 1 else labels.names
    texts = dict.fromkeys(as_text(_cell(label)) for label in above)
    return [text for text in texts if text and text not in names and not _NO_NAME.fullmatch(text)]


def _column_names(labels: "pd.Index[Any]") -> Joined:
    levels = [
        [as_text(_cell(label)) for label in labels.get_level_values(level)]
        for level in range(labels.nlevels)
    ]
    return join_rows([["" if _NO_NAME.fullmatch(x) else x for x in level] for level in levels])


def _column(values: "pd.Index[Any] | pd.Series[Any]") -> Column:
    if values.dtype.kind in "fiu":
        floats = values.to_numpy(np.float64, na_value=np.nan)
        if values.dtype.kind == "f" or not (np.abs(floats) >= 2**53).any():
            codes, bits = pd.factorize(floats.view(np.int64))
            return Column(codes, bits.view(np.float64))
    if values.dtype == object and pd.api.types.infer_dtype(values, skipna=False) != "string":
        # As cells first, because True equals 1 and a list has no hash.
        cells = np.array([v if type(v) is str else _cell(v) for v in values], dtype=object)
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        return Column(codes, np.array([_cell(value) for value in distinct], dtype=object))
    codes, found = values.factorize(use_na_sentinel=False)
    return Column(codes, np.array([_cell(value) for value in found], dtype=object))


def _cell(value: object) -> Cell:
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, numbers.Integral) and abs(int(value)) > 2**53:
        return str(value)
    if isinstance(value, numbers.Real):
        return float(value) if value == value else ""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return tidy(str(value)).removesuffix(" 00:00:00")
