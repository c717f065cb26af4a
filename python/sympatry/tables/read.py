"""The way in: a path or a DataFrame becomes a `Table`."""

import hashlib
import os
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from sympatry.errors import InputError
from sympatry.tables.formats.delimited import read_delimited
from sympatry.tables.formats.frames import lay_out_frame
from sympatry.tables.formats.workbook import is_workbook, read_workbook
from sympatry.tables.grid import MAX_BYTES, TOO_LARGE, as_text, refusal
from sympatry.tables.layout import Layout, lay_out
from sympatry.tables.table import Table

Source: TypeAlias = str | os.PathLike[str] | pd.DataFrame
# The same for isinstance, to tell a table from an array.
SOURCE_TYPES = (str, os.PathLike, pd.DataFrame)


def read_table(source: Source, *, what: str) -> Table:
    """Read a table as people save it; docs/input.md lists the forms.

    Args:
        source: A DataFrame, or the path of a text file or a workbook. `book.xlsx#alpha` chooses
            the sheet `alpha`.
        what: What the table is, for messages, such as "the α table".

    Raises:
        InputError: If the table cannot be read, or could be read in more than one way.
    """
    if isinstance(source, pd.DataFrame):
        layout = lay_out_frame(source, what)
        return Table(what, layout, {"name": "DataFrame", "sha256": _digest(layout)})
    if not isinstance(source, str | os.PathLike):
        kind = type(source).__name__
        raise InputError(f"Give {what} as the path of a file or as a DataFrame, not as {kind}.")

    name = os.fsdecode(source)
    path, sheet = _locate(name)
    data = _read_bytes(path, name, what)
    origin = {"name": _printable(path.name), "sha256": hashlib.sha256(data).hexdigest()}
    if is_workbook(data):
        grid, origin["sheet"] = read_workbook(data, name, sheet)
    elif sheet is not None:
        raise refusal(name, "this is a text file, which has no sheets", f"Leave out #{sheet}.")
    else:
        grid = read_delimited(data, name)
    return Table(_printable(name), lay_out(grid), origin)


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
