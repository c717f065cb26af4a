"""Taking turns: threads at the settings that a process shares, and runs at an output folder."""

import errno
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from sympatry.errors import InputError

# Held while a result is drawn or written. Matplotlib's settings belong to the whole process, and
# both it and pandas swap the warning filters as they work. Such work holds Python's own lock, so
# threads lose little by waiting.
ONE_THREAD = threading.RLock()

_LOCK = ".sympatry-lock"
_MARKER = ".sympatry-busy"
_CANNOT_LOCK = {errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}
# Seconds. A turn lasts only while files are checked and renamed.
_PATIENCE = 60.0


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()


@contextmanager
def turn_at(folder: Path) -> Iterator[None]:
    """Waits until no other thread or process is changing the files of a folder that exists.

    The system frees the lock of a run that is killed. Where it cannot lock, as on some network
    disks, a marker file stands in.
    """
    import filelock

    with ExitStack() as held:
        try:
            try:
                lock = filelock.FileLock(folder / _LOCK, _PATIENCE, fallback_to_soft=False)
                held.enter_context(lock)
                # Removed while it is still held: a waiter sees that its file has gone, and retries.
                held.callback(_remove, folder / _LOCK)
            except OSError as error:
                if error.errno not in _CANNOT_LOCK:
                    raise
                _remove(folder / _LOCK)
                held.enter_context(filelock.SoftFileLock(folder / _MARKER, _PATIENCE))
        except filelock.Timeout as error:
            raise InputError(
                f"Another run is saving to {folder}. Wait for it, or choose another output folder. "
                f"If none is running, delete {error.lock_file}."
            ) from None
        yield
