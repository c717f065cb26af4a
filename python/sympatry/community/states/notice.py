"""Tells the user of a search that turns out long, since its cost cannot be known beforehand."""

import logging
import threading
from collections.abc import Iterator
from contextlib import contextmanager

_QUIET_SECONDS = 10.0


@contextmanager
def announced(time_limit: float | None) -> Iterator[None]:
    """Logs one warning if the block is slow. Notebooks and logs show no bar."""
    if time_limit is not None and time_limit < 2 * _QUIET_SECONDS:
        yield
        return
    end = "It has no time limit"
    if time_limit is not None:
        end = f"If it has not finished at {time_limit:g} s, it stops with an incomplete list"
    text = (
        f"The search for end states has taken {_QUIET_SECONDS:g} s; many zeros, facilitation or "
        f"weak competition make it slow. {end}. For an answer sooner, give --time-limit or "
        "--species (time_limit= or species= in Python)."
    )
    timer = threading.Timer(_QUIET_SECONDS, logging.getLogger("sympatry").warning, [text])
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
