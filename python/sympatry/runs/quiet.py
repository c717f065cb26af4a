"""Ignoring a warning for a moment, on any thread."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, cast


@contextmanager
def ignoring(category: type[Warning], message: str = "") -> Iterator[None]:
    """Ignores the warnings of a category whose text begins with the pattern `message`.

    `warnings.catch_warnings` puts back the whole list of filters as it found it, so two threads
    that overlap leave one's filters behind for good. This takes out only what it put in.
    """
    filters = cast(list[Any], warnings.filters)
    ours = ("ignore", re.compile(message), category, None, 0)
    filters.insert(0, ours)
    try:
        yield
    finally:
        with suppress(ValueError):
            filters.remove(ours)
