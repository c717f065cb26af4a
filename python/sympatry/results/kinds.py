"""The names under which result classes are stored.

A stored name is `<science>.<Class>`, and says nothing of the module, which is free to move. A class
that is renamed keeps its old name by setting `_stored_as`; tests/results pins every name.
"""

import pkgutil
from importlib import import_module
from typing import TYPE_CHECKING

from sympatry.errors import InputError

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

_classes: dict[str, type["Result"]] = {}


def name_of(cls: type["Result"]) -> str:
    """The name under which a class is stored."""
    science = cls.__module__.removeprefix("sympatry.").partition(".")[0]
    return str(vars(cls).get("_stored_as", f"{science}.{cls.__name__}"))


def register(cls: type["Result"]) -> None:
    """Makes a class loadable."""
    _classes[name_of(cls)] = cls


def find(name: str) -> type["Result"] | None:
    """The class stored under a name. A folder can make this import nothing but our sciences."""
    for home in () if name in _classes else SCIENCES.get(name.partition(".")[0], ()):
        package = import_module(f"sympatry.{home}")
        for module in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
            if name in _classes:
                break
            try:
                import_module(module.name)
            except (ImportError, InputError):
                # A module that needs an extra defines no result class.
                continue
    return _classes.get(name)
