"""The way in: a path or a DataFrame becomes a `Table`."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple, TypeAlias

import pandas as pd

from sympatry.errors import InputError
from sympatry.runs.progress import progress
from sympatry.tables.formats.columnar import PolarsFrame, from_polars, is_columnar, read_columnar
from sympatry.tables.formats.compressed import unpacked
from sympatry.tables.formats.delimited import read_delimited
from sympatry.tables.formats.frames import lay_out_frame
from sympatry.tables.formats.r.files import is_r_file, read_r_file
from sympatry.tables.formats.workbook import is_workbook, read_workbook
from sympatry.tables.grid import MAX_BYTES, TOO_LARGE, as_text, refusal
from sympatry.tables.layout import Layout, lay_out
from sympatry.tables.table import Table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame | PolarsFrame
# The same for isinstance, to tell a table from an array.
SOURCE_TYPES = (str, os.PathLike, pd.DataFrame, PolarsFrame)


def read_table(source: Source, *, what: str) -> Table:
    """Read a table as people save it; docs/input.md lists the forms.

    Args:
        source: A pandas or polars DataFrame, or the path of a text file, a workbook, R data or
            Parquet. `book.xlsx#alpha` chooses the sheet `alpha`, and `fit.RData#alpha` that object.
        what: What the table is, for messages, such as "the α table".

    Returns:
        The table, whose columns are asked for by role.

    Raises:
        InputError: If the table cannot be read, or could be read in more than one way.

    Examples:
        >>> import pandas as pd
        >>> from sympatry.tables import read_table
        >>> table = read_table(pd.DataFrame({"Area (ha)": ["0,5", "12"]}), what="the islands")
        >>> table.numbers(table.find("area")).tolist()
        [0.5, 12.0]
    """
    with progress(f"Reading {what}", None):
        return _read(source, what)


def _read(source: Source, what: str) -> Table:
    if isinstance(source, pd.DataFrame | PolarsFrame):
        frame = source if isinstance(source, pd.DataFrame) else from_polars(source)
        layout = lay_out_frame(frame, what)
        return Table(what, layout, {"name": "DataFrame", "sha256": _digest(layout)})
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"Give {what} as the path of a file or as a DataFrame, not as {kind}.")

    name = os.fsdecode(source)
    path, part = _locate(name)
    data = _read_bytes(path, name, what)
    origin = {"name": _printable(path.name), "sha256": hashlib.sha256(data).hexdigest()}
    data, inner = unpacked(data, name, part)
    kind = next(kind for kind in _FORMATS if kind.begins(data))
    if inner is not None and not kind.has_parts:
        raise refusal(name, f"this is {kind.noun}, which has no sheets", f"Leave out #{part}.")
    layout, chosen = kind.read(data, name, inner)
    if sheet := chosen or part:
        origin["sheet"] = sheet
    return Table(_printable(name), layout, origin)


def _workbook(data: bytes, name: str, part: str | None) -> tuple[Layout, str]:
    grid, sheet = read_workbook(data, name, part)
    return lay_out(grid), sheet


def _columnar(data: bytes, name: str, _: str | None) -> tuple[Layout, str]:
    return lay_out_frame(read_columnar(data, name), name), ""


def _text(data: bytes, name: str, _: str | None) -> tuple[Layout, str]:
    return lay_out(read_delimited(data, name)), ""


class _Format(NamedTuple):
    """A kind of file. `read` gives its table, and the name of the part that held it."""

    noun: str
    begins: Callable[[bytes], bool]
    read: Callable[[bytes, str, str | None], tuple[Layout, str]]
    has_parts: bool


_FORMATS = (
    _Format("a workbook", is_workbook, _workbook, has_parts=True),
    _Format("R data", is_r_file, read_r_file, has_parts=True),
    _Format("a Parquet or Feather file", is_columnar, _columnar, has_parts=False),
    _Format("a text file", lambda _: True, _text, has_parts=False),
)


def _printable(name: str) -> str:
    """`name` without the surrogates that stand for bytes which the locale could not decode."""
    return name.encode(errors="surrogateescape").decode(errors="replace")


def _locate(name: str) -> tuple[Path, str | None]:
    # os.path, unlike Path, answers False for a name that no file could have.
    name = os.path.expanduser(name)  # noqa: PTH111
    if not os.path.exists(name):  # noqa: PTH110
        for at in (i for i, letter in enumerate(name[:4096]) if letter == "#"):
            if os.path.isfile(name[:at]):  # noqa: PTH113
                return Path(name[:at]), name[at + 1 :]
    return Path(name), None


def _read_bytes(path: Path, name: str, what: str) -> bytes:
    try:
        if path.is_dir():
            raise refusal(name, "this is a folder", f"Give the file that holds {what}.")
        data = b""
        if (size := path.stat().st_size) <= MAX_BYTES:
            with path.open("rb") as file:
                # A pipe has no size until it has been read.
                data = file.read(size + 1 if path.is_file() else MAX_BYTES + 1)
    except InputError:
        raise  # a ValueError too, but already worded
    except FileNotFoundError:
        remedy = "Download it first." if "://" in name else f"Check the path of {what}."
        raise refusal(name, "there is no such file", remedy) from None
    except (OSError, ValueError) as error:
        problem = f"it cannot be opened ({getattr(error, 'strerror', None) or error})"
        remedy = f"Check the path of {what}, and close the file in other programs."
        raise refusal(name[:200], problem, remedy) from None
    if (size := max(size, len(data))) > MAX_BYTES:
        problem = f"it is {size / 1e6:,.0f} MB or more, and the limit is {MAX_BYTES / 1e6:g} MB"
        raise refusal(name, problem, TOO_LARGE)
    return data


def _digest(layout: Layout) -> str:
    digest = hashlib.sha256(repr(layout.headers).encode())
    for column in layout.columns:
        digest.update(column.codes.astype("<i8").tobytes())
        if column.cells.dtype == object:
            digest.update(repr([as_text(cell) for cell in column.cells]).encode())
        else:
            digest.update(column.cells.astype("<f8").tobytes())
    return digest.hexdigest()
