"""The names under which result classes are stored.

A stored name is `<science>.<Class>`, and says nothing of the module, which is free to move. A class
that is renamed keeps its old name by setting `_stored_as`; tests/results pins every name.
"""

from importlib import import_module
from typing import TYPE_CHECKING, TypeGuard

from sympatry._lazy import HOMES

if TYPE_CHECKING:
    from sympatry.results.base import Result

_names: dict[type, str] = {}
_classes: dict[str, type["Result"]] = {}


def register(cls: type["Result"]) -> None:
    """Makes a class storable and loadable."""
    science = cls.__module__.removeprefix("sympatry.").partition(".")[0]
    name = vars(cls).get("_stored_as") or f"{science}.{cls.__name__}"
    _names[cls] = name
    _classes[name] = cls


def name_of(cls: type["Result"]) -> str:
    """The name under which a class is stored."""
    return _names[cls]


def is_result(value: object) -> TypeGuard["Result"]:
    """Whether a value is a result."""
    return type(value) in _names


def find(name: str) -> type["Result"] | None:
    """The class stored under a name, if there is one."""
    # Loading a folder imports no other module than this one.
    if home := HOMES.get(name.partition(".")[2]):
        import_module(f"sympatry.{home}")
    return _classes.get(name)
