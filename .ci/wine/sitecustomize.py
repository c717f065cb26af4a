"""Mends Wine's own gaps in the Python that .ci/windows tests with. Windows needs none of this."""

from concurrent.futures import process


def wake_up(self):
    """Wine's pipes lose an empty message, so a pool would hang on its second task."""
    if not self._closed:
        self._writer.send_bytes(b"1")


process._ThreadWakeup.wakeup = wake_up
