"""Steps on the disk that need more care on Windows than elsewhere."""

import errno
import re
import secrets
import sys
import time
from pathlib import Path

_WINDOWS = sys.platform == "win32"
_DEVICE = re.compile(r"(con|prn|aux|nul|com[1-9]|lpt[1-9]) *(\..*)?", re.IGNORECASE)
_FORBIDDEN = re.compile(r'[<>:"|?*]')
# Windows's own codes for an error.
_DENIED, _IN_USE = 5, 32
# Seconds. A virus scanner or a syncing drive holds a new file for a moment.
_PAUSES = (0.02, 0.05, 0.1, 0.3, 0.5)
_LONGEST_PATH = 247


def check_name(folder: Path) -> None:
    """Raises OSError if this system allows no folder of that name."""
    if not _WINDOWS:
        return
    for part in folder.parts[1:] if folder.anchor else folder.parts:
        if _DEVICE.fullmatch(part):
            raise OSError(errno.EINVAL, f"Windows keeps the name {part} for a device")
        if found := _FORBIDDEN.search(part):
            raise OSError(errno.EINVAL, f"Windows allows no {found[0]} in a name")


def new_folder(parent: Path, prefix: str) -> Path:
    """Makes a folder with a name of its own.

    `tempfile` will not do. On Windows the files from its folders stay private to their owner
    wherever they are moved, and it tries a forbidden folder almost for ever.
    """
    folder = parent / f"{prefix}{secrets.token_hex(4)}"
    folder.mkdir()
    return folder


def check_writable(folder: Path) -> None:
    """Raises OSError unless something can be made in a folder that exists."""
    new_folder(folder, ".sympatry-trial-").rmdir()


def move(source: Path, target: Path) -> None:
    """Renames a file, waiting up to a second for a program that holds it open."""
    for pause in (*_PAUSES, None):
        try:
            source.replace(target)
            return
        except PermissionError as error:
            if pause is None or getattr(error, "winerror", None) not in (_DENIED, _IN_USE):
                raise
            time.sleep(pause)


def check_movable(file: Path) -> None:
    """Raises OSError if a program holds the file open, which only on Windows stops a move."""
    if _WINDOWS:
        move(file, file)


def is_held_open(error: OSError) -> bool:
    """Whether the error came of a file that another program has open."""
    return getattr(error, "winerror", None) == _IN_USE


def reason(error: OSError) -> str:
    """Why a step failed. Windows says of a path that is too long only that it was not found."""
    names = (error.filename, error.filename2)
    paths = [Path(name).absolute() for name in names if isinstance(name, str)]
    longest = max((len(str(path)) for path in paths), default=0)
    if _WINDOWS and isinstance(error, FileNotFoundError) and longest > _LONGEST_PATH:
        return "the path is too long for Windows"
    return str(error.strerror or error)
