"""The one error and the one warning that sympatry raises for its users, and their remedies."""

import ast
import json
import numbers
import re
import shlex
from collections.abc import Iterator, Mapping
from types import EllipsisType
from typing import Any

# Stands for the header of a column that the user must choose.
HEADER = "HEADER"

# The flags that are not simply their Python keyword with dashes.
_FLAGS = {
    "columns": "--column",
    "covariates": "--covariate",
    "drivers": "--driver",
    "executor": "--scheduler",
    "lambda_": "--lambda",
    "models": "--model",
    "neighbours": "--neighbour",
    "priors": "--prior",
    "weights": "--weight",
}
_IN_PYTHON = " (in Python, "
_PLAIN_WORD = re.compile(r"[\w.,+-]+")
# What a POSIX shell would still act on between double quotes.
_EXPANDED = re.compile(r'["$`\\!]')


class Remedy:
    """Options that answer a refusal or a caution, given as the Python function's keywords.

    In a message, a remedy is worded for the command and for Python. The wording loses nothing, so
    `remedies_in` recovers it from any text, even a caution that was saved and loaded as a string.
    A value that the user must choose is `...`, or `HEADER` for a column.

    Examples:
        >>> print(f"Name it with {Remedy(columns={'time': 'days'})}.")
        Name it with --column "time=days" (in Python, columns={"time": "days"}).
        >>> print(Remedy(pool_plots=True, species=...))
        --pool-plots --species (in Python, pool_plots=True, species=...)
    """

    def __init__(self, **options: Any) -> None:
        self.options = options

    @property
    def is_complete(self) -> bool:
        """Whether it can be followed as it stands, with nothing left for the user to choose."""
        values = [item for value in self.options.values() for item in _items(value)]
        return not any(value is ... or value == HEADER for value in values)

    def arguments(self) -> list[str]:
        """The words to add to a command."""
        return [word for key, value in self.options.items() for word in _arguments(key, value)]

    def for_command(self) -> str:
        """As typed in a shell."""
        return " ".join(map(_for_shell, self.arguments()))

    def for_python(self) -> str:
        """As typed in a call."""
        return ", ".join(f"{key}={_literal(value)}" for key, value in self.options.items())

    def __str__(self) -> str:
        return f"{self.for_command()}{_IN_PYTHON}{self.for_python()})"

    def __repr__(self) -> str:
        return f"Remedy({self.for_python()})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Remedy) and self.options == other.options


def as_column(role: str, header: str = HEADER) -> Remedy:
    """The commonest remedy: give a column a role, such as "time" or "ignore"."""
    return Remedy(columns={role: header})


def remedies_in(message: str) -> list[Remedy]:
    """The remedies that a refusal or a caution offers, in its order."""
    found = (_remedy_at(message, start) for start in _positions(message, _IN_PYTHON))
    return [remedy for remedy in found if remedy is not None]


def for_command(message: str) -> str:
    """A message for the user of a command, who has no need of its remedies' Python."""
    for remedy in remedies_in(message):
        message = message.replace(str(remedy), remedy.for_command())
    return message


class InputError(ValueError):
    """The input is wrong, ambiguous or too large. The message names the cause and the remedy."""

    @property
    def remedies(self) -> list[Remedy]:
        """The options that the message offers. Each one's `options` are keywords for the call."""
        return remedies_in(str(self))


class SympatryWarning(UserWarning):
    """A result was computed, but something about it needs the user's attention."""


def _items(value: object) -> list[object]:
    if isinstance(value, Mapping):
        return list(value.values())
    return list(value) if isinstance(value, list | tuple) else [value]


def _arguments(keyword: str, value: object) -> list[str]:
    flag = _FLAGS.get(keyword, "--" + keyword.replace("_", "-"))
    if value is True or value is ...:
        return [flag]
    if value is False:
        return [flag.replace("--", "--no-", 1)]
    if isinstance(value, Mapping):
        words = [f"{name}={_joined(item)}" for name, item in value.items()]
    elif isinstance(value, list | tuple):
        words = [str(item) for item in value]
    else:
        words = [str(value)]
    return [part for word in words for part in (flag, word)]


def _joined(value: object) -> str:
    return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)


def _for_shell(word: str) -> str:
    if _PLAIN_WORD.fullmatch(word.removesuffix(f"={HEADER}")):
        return word
    # Double quotes work in every shell, that of Windows too.
    return shlex.quote(word) if _EXPANDED.search(word) else f'"{word}"'


def _literal(value: object) -> str:
    match value:
        case EllipsisType():
            return "..."
        case str():
            return json.dumps(value, ensure_ascii=False)
        case Mapping():
            pairs = (f"{_literal(key)}: {_literal(item)}" for key, item in value.items())
            return "{" + ", ".join(pairs) + "}"
        case list() | tuple():
            return "[" + ", ".join(map(_literal, value)) + "]"
        case None | numbers.Number():
            return str(value)
    raise TypeError(f"A remedy cannot hold a {type(value).__name__}.")


def _positions(text: str, part: str) -> Iterator[int]:
    return (match.start() for match in re.finditer(re.escape(part), text))


def _remedy_at(message: str, start: int) -> Remedy | None:
    """The remedy whose Python wording opens at `start`, if it is one."""
    rest = message[start + len(_IN_PYTHON) :]
    # A header may hold brackets of its own, so try each one that could close the wording.
    for end in _positions(rest, ")"):
        try:
            call = ast.parse(f"call({rest[:end]})", mode="eval").body
            keywords = call.keywords if isinstance(call, ast.Call) else []
            remedy = Remedy(**{str(k.arg): ast.literal_eval(k.value) for k in keywords})
            return remedy if keywords and str(remedy) in message else None
        except (SyntaxError, ValueError, TypeError):
            continue
    return None
