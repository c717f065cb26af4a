"""Sending a task to another process, which may have another version of sympatry or none."""

import pickle
import sys
from collections.abc import Callable
from functools import partial
from typing import Any

from sympatry import __version__
from sympatry.errors import InputError
from sympatry.runs.checkpoint import Arrays

# What a worker runs. It is text, since any function of ours might be missing from the worker's
# version, and the task stays packed until the versions are seen to agree.
_CHECK_THEN_RUN = """(
    __import__("pickle").loads(task)()
    if __import__("sympatry").__version__ == version
    else (__import__("platform").node(), __import__("sympatry").__version__)
)"""
_REMEDY = "Install the same version on every worker, and start the workers again."


def packed(task: Callable[[], Arrays]) -> tuple[Any, ...]:
    """For `__reduce__`: a call that needs only the standard library to arrive."""
    # Dask brings cloudpickle, which can also send what a script or a notebook has defined.
    content = sys.modules.get("cloudpickle", pickle).dumps(task)
    return partial, (eval, _CHECK_THEN_RUN, {"task": content, "version": __version__})


def answer(future: Any) -> Arrays:
    """The arrays of a finished task. Raises InputError if its worker had another sympatry."""
    try:
        found: Arrays | tuple[str, str] = future.result()
    except ModuleNotFoundError as error:
        if (error.name or "").partition(".")[0] != "sympatry":
            raise
        raise InputError(
            f"A worker has no module {error.name}, so its sympatry is missing or is another "
            f"version than this one, {__version__}. {_REMEDY}"
        ) from None
    if isinstance(found, dict):
        return found
    host, version = found
    raise InputError(
        f"A worker on {host} has sympatry {version}, but this is sympatry {__version__}, and their "
        f"results may differ. {_REMEDY}"
    )
