"""Mends Wine's own gaps in the Python that .ci/windows tests with. Windows needs none of this."""

import sys
import time
from concurrent.futures import process
from functools import partial


def wake_up(self):
    """Wine's pipes lose an empty message, so a pool would hang on its second task."""
    if not self._closed:
        self._writer.send_bytes(b"1")


def ticking(clock):
    """Windows's clock ticks 64 times a second, and Dask waits for ever on Wine's finer one."""
    return int(clock() * 64) / 64


process._ThreadWakeup.wakeup = wake_up
if sys.version_info < (3, 13):
    time.time = partial(ticking, time.time)
