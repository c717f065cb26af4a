"""Small pieces of the sentences in findings and cautions."""

from collections.abc import Sequence


def counted(n: int, singular: str, plural: str | None = None) -> str:
    """Such as "1 plot" or "2,724 communities"."""
    return f"{n:,} {singular if n == 1 else plural or singular + 's'}"


def some(items: Sequence[object], most: int = 6) -> str:
    """The first few items, and how many more there are."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def span(low: float, high: float, form: str = ".2f") -> str:
    """Such as "0.21 to 0.45", or one number if both print alike."""
    return " to ".join(dict.fromkeys([format(low, form), format(high, form)]))
