"""Parquet and Feather files, and polars' frames, through whichever library is installed."""

import importlib
import io
from importlib.util import find_spec
from typing import Any, Protocol, runtime_checkable

import pandas as pd

from sympatry.errors import InputError
from sympatry.tables.grid import check_size, refusal

# How each format begins, and the functions of pandas and of polars that read it.
_READERS = {b"PAR1": ("read_parquet", "read_parquet"), b"ARROW1": ("read_feather", "read_ipc")}


@runtime_checkable
class PolarsFrame(Protocol):
    """A DataFrame or LazyFrame of polars, known without importing it."""

    def lazy(self) -> Any: ...

    def collect_schema(self) -> Any: ...


def from_polars(frame: PolarsFrame) -> pd.DataFrame:
    """`frame` in pandas. Its own `to_pandas` would need pyarrow."""
    columns = frame.lazy().collect().get_columns()
    return pd.DataFrame(
        {c.name: c.to_numpy() if c.dtype.is_numeric() else c.to_list() for c in columns}
    )


def is_columnar(data: bytes) -> bool:
    """Whether `data` begins as Parquet or Feather does. A header of text could begin so too."""
    return data.startswith(tuple(_READERS)) and b"\0" in data[:4096]


def read_columnar(data: bytes, name: str) -> pd.DataFrame:
    """The table in a Parquet or Feather file."""
    in_pandas, in_polars = next(v for start, v in _READERS.items() if data.startswith(start))
    if not (find_spec("pyarrow") or find_spec("polars")):
        remedy = "Install one with `pip install pyarrow`, or save the table as CSV."
        raise refusal(name, "Parquet and Feather files need pyarrow or polars", remedy)
    try:
        # A small file can hold a vast table, if its values repeat.
        check_size(name, *_shape(data))
        if find_spec("pyarrow"):
            frame: pd.DataFrame = getattr(pd, in_pandas)(io.BytesIO(data))
        else:
            frame = from_polars(getattr(importlib.import_module("polars"), in_polars)(data))
    except (InputError, MemoryError):
        raise
    except Exception as error:  # Each library has errors of its own.
        remedy = "It may be cut short or damaged; copy it again."
        raise refusal(
            name, f"it cannot be opened as Parquet or Feather ({error})", remedy
        ) from None
    return frame


def _shape(data: bytes) -> tuple[int, int]:
    """The rows and columns of a Parquet or Feather file, from its metadata."""
    is_parquet = data.startswith(b"PAR1")
    if find_spec("pyarrow"):
        arrow, dataset = map(importlib.import_module, ("pyarrow", "pyarrow.dataset"))
        form = dataset.ParquetFileFormat() if is_parquet else dataset.IpcFileFormat()
        fragment = form.make_fragment(arrow.py_buffer(data))
        return fragment.count_rows(), len(fragment.physical_schema)
    polars = importlib.import_module("polars")
    lazy = (polars.scan_parquet if is_parquet else polars.scan_ipc)(io.BytesIO(data))
    return lazy.select(polars.len()).collect().item(), len(lazy.collect_schema())
