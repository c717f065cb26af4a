"""Small pieces of the sentences in findings, cautions and errors."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Between the names in a list of species or of plots.
JOIN = " + "
# Marks a grave caution. It is part of the sentence, so it is saved and read wherever that goes.
SERIOUS = "Serious: "


def counted(n: int, singular: str, plural: str | None = None) -> str:
    """Such as "1 plot" or "2,724 communities"."""
    return f"{n:,} {singular if n == 1 else plural or singular + 's'}"


def some(items: Iterable[object], most: int = 6, show: Callable[[object], str] = str) -> str:
    """The first few items, and how many more there are."""
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(map(show, every[:most])) + more


def span(values: "pd.Series[Any]", form: str = "z.2f") -> str:
    """Such as "0.21 to 0.45", or one number if the least and the greatest print alike."""
    return " to ".join(dict.fromkeys([format(values.min(), form), format(values.max(), form)]))


def percent(share: float) -> str:
    """A share that the user chose, with all its digits: "95%" or "0.5%"."""
    return f"{100 * share:g}%"
