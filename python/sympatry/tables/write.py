"""CSV that spreadsheets, R, pandas and `read_table` all open as it was meant."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sympatry.tables.names import escape_formula

# Besides what CSV needs quoted: whatever a reader might take for a separator or a comment.
_NEEDS_QUOTES = re.compile(r'[",;|#\t\r\n]|^\s|\s$')
_BLOCK = 50_000


def write_csv(frame: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write the columns of `frame`, without its index, to `path`.

    Doubles get the fewest digits that read back exactly, and missing values are empty. Text that a
    spreadsheet would run as a formula gets an apostrophe in front. The file is UTF-8, with the
    byte-order mark that Excel needs only if it is not plain ASCII.
    """
    blocks = [",".join(_text(str(header)) for header in frame.columns) + "\n"]
    for start in range(0, len(frame), _BLOCK):
        columns = [_cells(values) for _, values in frame.iloc[start : start + _BLOCK].items()]
        # A lone empty cell is quoted, or its row would be skipped as a blank line.
        blocks.append(
            "".join([(",".join(row) or '""') + "\n" for row in zip(*columns, strict=True)])
        )
    encoding = "utf-8" if all(map(str.isascii, blocks)) else "utf-8-sig"
    with Path(path).open("w", encoding=encoding, errors="replace", newline="") as file:
        file.writelines(blocks)


def _cells(values: "pd.Series[Any]") -> list[str]:
    if values.dtype.kind == "f":
        floats = values.to_numpy(np.float64, na_value=np.nan).tolist()
        return [repr(value) if value == value else "" for value in floats]
    if values.dtype == object:
        known: dict[str, str] = {}
        return [
            (known.get(v) or known.setdefault(v, _text(v))) if type(v) is str else _cell(v)
            for v in values.tolist()
        ]
    codes, distinct = values.factorize()
    cells: list[str] = np.array([*map(_cell, distinct), ""], dtype=object)[codes].tolist()
    return cells


def _cell(value: object) -> str:
    if isinstance(value, bool | np.bool_):
        return str(value).upper()
    if isinstance(value, float | np.floating):
        return repr(float(value)) if value == value else ""
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    return _text(str(value))


def _text(text: str) -> str:
    text = escape_formula(text)
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text
