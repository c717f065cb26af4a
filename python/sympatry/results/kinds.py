"""The names under which result classes are stored.

A stored name is `<science>.<Class>`, and says nothing of the module, which is free to move. A class
that is renamed keeps its old name by setting `_stored_as`; tests/results pins every name.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeGuard

if TYPE_CHECKING:
    from sympatry.results.base import Result

# The packages that hold the classes of each science.
SCIENCES = {
    "coexistence": ("coexistence", "community"),
    "community": ("community",),
    "fecundity": ("fecundity",),
    "frequency": ("frequency",),
    "islands": ("islands", "lotka_volterra"),
    "lotka_volterra": ("lotka_volterra",),
    "persistence": ("persistence",),
    "sar": ("sar",),
}

_PACKAGE = Path(__file__).parents[1]


@dataclass(frozen=True)
class Kind:
    """A class of results: its stored name, and the metadata of the tables that it derives."""

    name: str
    derived: Mapping[str, Mapping[str, Any]]


_kinds: dict[type, Kind] = {}
_classes: dict[str, type["Result"]] = {}


def register(
    cls: type["Result"], stored_as: str | None, derived: Mapping[str, Mapping[str, Any]]
) -> None:
    """Makes a class storable and loadable."""
    science = cls.__module__.removeprefix("sympatry.").partition(".")[0]
    _kinds[cls] = Kind(stored_as or f"{science}.{cls.__name__}", derived)
    _classes[_kinds[cls].name] = cls


def kind_of(cls: type["Result"]) -> Kind:
    """What was registered for a class."""
    return _kinds[cls]


def name_of(cls: type["Result"]) -> str:
    """The name under which a class is stored."""
    return _kinds[cls].name


def is_result(value: object) -> TypeGuard["Result"]:
    """Whether a value is a result."""
    return type(value) in _kinds


def _modules_defining(name: str) -> Iterator[str]:
    """Found by reading the source, which takes a hundredth of the time that importing it would."""
    science, _, class_name = name.partition(".")
    definition = re.compile(
        rf'^class {re.escape(class_name)}\(|^ +_stored_as\b.*"{re.escape(name)}"', re.MULTILINE
    )
    for home in SCIENCES.get(science, ()):
        for path in sorted((_PACKAGE / home).rglob("*.py")):
            if definition.search(path.read_text("utf-8")):
                module = ".".join(path.relative_to(_PACKAGE).with_suffix("").parts)
                yield f"sympatry.{module}".removesuffix(".__init__")


def find(name: str) -> type["Result"] | None:
    """The class stored under a name. A folder can make this import nothing but our sciences."""
    if name not in _classes:
        for module in _modules_defining(name):
            import_module(module)
    return _classes.get(name)
