"""The one error and the one warning that sympatry raises for its users."""


class InputError(ValueError):
    """The input is wrong, ambiguous or too large. The message names the cause and the remedy."""


class SympatryWarning(UserWarning):
    """A result was computed, but something about it needs the user's attention."""
