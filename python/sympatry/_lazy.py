"""Public names that load on first use, so that each analysis imports only what it needs."""

from collections.abc import Callable, Mapping
from importlib import import_module


def lazily(package: str, homes: Mapping[str, str]) -> Callable[[str], object]:
    """A module's `__getattr__`, which takes each name from the module that `homes` gives."""

    def find(name: str) -> object:
        if name not in homes:
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        home = import_module(f"sympatry.{homes[name]}")
        return home if homes[name] == name else getattr(home, name)

    return find
