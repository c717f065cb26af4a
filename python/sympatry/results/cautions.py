"""How grave a caution is, and the note that marks simulated data."""

from collections.abc import Iterable

SIMULATED = "The data are simulated, and describe no real community."

# The mark is part of the sentence, so it is saved, loaded and read wherever the sentence goes.
_MARK = "Serious: "


def grave(caution: str) -> str:
    """Marks a caution which means that the main finding may be wrong, and so is shown first."""
    return caution if is_grave(caution) else _MARK + caution


def is_grave(caution: str) -> bool:
    """Whether `grave` has marked a caution."""
    return caution.startswith(_MARK)


def unmarked(caution: str) -> str:
    """A caution without that mark."""
    return caution.removeprefix(_MARK)


def gravest_first(cautions: Iterable[str]) -> list[str]:
    """The grave cautions and then the others, each in the order given."""
    return sorted(cautions, key=lambda caution: not is_grave(caution))
