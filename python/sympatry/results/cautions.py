"""How grave a caution is, and the note that marks simulated data."""

from collections.abc import Iterable

from sympatry._wording import SERIOUS

SIMULATED = "The data are simulated, and describe no real community."


def grave(caution: str) -> str:
    """Marks a caution which means that the main finding may be wrong, and so is shown first."""
    return caution if is_grave(caution) else SERIOUS + caution


def is_grave(caution: str) -> bool:
    """Whether `grave` has marked a caution."""
    return caution.startswith(SERIOUS)


def unmarked(caution: str) -> str:
    """A caution without that mark."""
    return caution.removeprefix(SERIOUS)


def gravest_first(cautions: Iterable[str]) -> list[str]:
    """The grave cautions and then the others, each in the order given."""
    return sorted(cautions, key=lambda caution: not is_grave(caution))
