"""Which tables a result holds, and the file that each goes to."""

import dataclasses
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pandas as pd

from sympatry.results.kinds import is_result

if TYPE_CHECKING:
    from sympatry.results.base import Result


@dataclass(frozen=True)
class Part:
    """A field of a result, or a table derived from its fields."""

    name: str
    metadata: Mapping[str, Any]
    derived: bool = False

    @property
    def stem(self) -> str:
        """Its file name without a suffix, or its folder if it holds several things."""
        return str(self.metadata.get("file", self.name.strip("_"))).removesuffix(".csv")


@dataclass(frozen=True)
class Listed:
    """A table as a reader meets it."""

    attribute: str
    file: str
    about: str
    frame: pd.DataFrame


def described(about: str, **more: object) -> dict[str, object]:
    """The metadata of a field that holds a table; `Result` lists the keys."""
    return {"about": about, **more}


def parts(cls: type["Result"]) -> list[Part]:
    """Everything of a class that is written to its folder."""
    derived = [Part(name, about, derived=True) for name, about in cls._derived.items()]
    fields = [Part(field.name, field.metadata) for field in dataclasses.fields(cls)]
    return derived + [part for part in fields if part.metadata.get("stored", True)]


def member_stem(stem: str, position: int, key: object = "") -> str:
    """Where one member of a list or dict goes. The position keeps similar keys apart."""
    word = re.sub(r"[^A-Za-z0-9]+", "_", str(key)).strip("_")[:40]
    return f"{stem}/{position + 1}" + (f"_{word}" if word else "")


def flat(table: "pd.DataFrame | pd.Series[Any]") -> pd.DataFrame:
    """A table as it is written and shown: row labels become columns, row numbers are dropped."""
    frame = table
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value" if frame.name is None else frame.name)
    if not has_row_labels(frame):
        return frame.reset_index(drop=True)
    names = ["" if name is None else name for name in frame.index.names]
    return frame.reset_index(names=names, allow_duplicates=True)


def has_row_labels(frame: "pd.DataFrame | pd.Series[Any]") -> bool:
    """Whether the index says more than where each row once stood."""
    index = frame.index
    return index.nlevels > 1 or index.name is not None or index.dtype.kind not in "iu"


def listed(result: "Result", folder: str = "", owner: str = "") -> Iterator[Listed]:
    """The tables to show a reader: the result's own, then those of the results inside it."""
    shown = [part for part in parts(type(result)) if part.metadata.get("report", True)]
    values = [(part, getattr(result, part.name)) for part in shown]
    for part, value in values:
        if isinstance(value, pd.DataFrame | pd.Series):
            about = part.metadata.get("about", "")
            yield Listed(owner + part.name, f"{folder}{part.stem}.csv", about, flat(value))
    for part, value in values:
        if is_result(value):
            inner = listed(value, f"{folder}{part.stem}/", f"{owner}{part.name}.")
            yield from inner
