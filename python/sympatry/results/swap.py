"""Moves a set of staged files into a folder, all or none.

A staging folder holds `new/`, then `old/` for the files that make way, and a journal for as long
as files are moving. Whoever finds a journal (this process after an error, or a later one after a
kill) moves everything back.
"""

import json
import shutil
import signal
import threading
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from sympatry.results.manifest import MANIFEST, files_below, stays_inside, write_json
from sympatry.runs.files import move

STAGING = ".sympatry-staging-"
_JOURNAL = "journal.json"

# Seconds. A live run writes and draws its files in far less.
_ABANDONED = 3600.0


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ignores Ctrl-C for an instant: once files are moving, to finish is the quickest way out."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.SIG_DFL if previous is None else previous)


def _move(name: str, source: Path, target: Path) -> None:
    (target / name).parent.mkdir(parents=True, exist_ok=True)
    move(source / name, target / name)


def _prune(folder: Path, names: Collection[str]) -> None:
    """Removes the subfolders that these files have left empty."""
    parents = {parent for name in names for parent in Path(name).parents[:-1]}
    for parent in sorted(parents, reverse=True):
        with suppress(OSError):
            (folder / parent).rmdir()


def _undo(staging: Path, folder: Path) -> None:
    """Can itself be cut short and run again."""
    journal = staging / _JOURNAL
    names = [name for name in json.loads(journal.read_bytes()) if stays_inside(name)]
    for name in names:
        if not (staging / "new" / name).exists() and (folder / name).exists():
            _move(name, folder, staging / "new")
    for name in files_below(staging / "old"):
        _move(name, staging / "old", folder)
    _prune(folder, names)
    journal.unlink()


def swap(staging: Path, folder: Path, outgoing: Collection[str]) -> None:
    """Replaces the files `outgoing` in `folder` by those in `staging/new`."""
    # run.json leaves first and arrives last, so that it never describes a mixture.
    incoming = sorted(files_below(staging / "new"), key=MANIFEST.__eq__)
    with _uninterrupted():
        write_json(incoming, staging / "journal.partial")
        move(staging / "journal.partial", staging / _JOURNAL)
        try:
            for name in sorted(outgoing, key=MANIFEST.__ne__):
                _move(name, folder, staging / "old")
            for name in incoming:
                _move(name, staging / "new", folder)
        except BaseException:
            _undo(staging, folder)
            raise
        (staging / _JOURNAL).unlink()
        _prune(folder, outgoing)


def discard(staging: Path) -> None:
    """Deletes a staging folder, unless it holds files that have yet to be moved back."""
    with _uninterrupted():
        if not (staging / _JOURNAL).exists():
            shutil.rmtree(staging, ignore_errors=True)


def is_midway(folder: Path) -> bool:
    """Whether a run, live or killed, has begun to move its files and has not finished."""
    return any(folder.glob(f"{STAGING}*/{_JOURNAL}"))


def recover(folder: Path) -> None:
    """Restores what a killed run had begun to replace, and clears what such runs left.

    The caller has its turn at the folder, so no journal there is a live run's.
    """
    for staging in folder.glob(f"{STAGING}*"):
        with suppress(FileNotFoundError):
            if (staging / _JOURNAL).exists():
                _undo(staging, folder)
                discard(staging)
            elif time.time() - staging.stat().st_mtime > _ABANDONED:
                discard(staging)
