"""Finished pieces of a long run, kept in a folder. docs/cluster.md describes the format."""

import json
import os
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry import __version__
from sympatry._checks import chosen_seed
from sympatry.errors import InputError
from sympatry.runs.files import check_name, check_writable, move, reason
from sympatry.runs.fingerprint import digest, released_digest

Arrays = dict[str, NDArray[Any]]

FORMAT = 2
_HEADER = "checkpoint.json"
_SEED = "checkpoint-seed.txt"
_OWNER = "__piece__"
_REMEDY = "Name another folder for the checkpoint, or delete this one to start again."


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    try:
        check_name(folder)
        if folder.is_file():
            raise InputError(f"The checkpoint {folder} is a file. Name a folder instead.")
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"Cannot keep a checkpoint in {folder}: {reason(error)}. "
            "Name a folder that you can write to."
        ) from None


def _write_durably(text: str, path: Path) -> None:
    partial = path.with_suffix(".partial")
    with partial.open("w", encoding="utf-8", newline="\n") as file:
        file.write(text + "\n")
        file.flush()
        os.fsync(file.fileno())
    move(partial, path)


def resumed_seed(seed: int | None, checkpoint: str | os.PathLike[str] | None) -> int:
    """`chosen_seed`, but a run given no seed takes the one that its checkpoint began with."""
    chosen = chosen_seed(seed)
    if checkpoint is None:
        return chosen
    path = Path(checkpoint).expanduser() / _SEED
    with _writing_in(path.parent):
        if not path.exists():
            _write_durably(str(chosen), path)
        kept = path.read_bytes().strip()
    if not kept.isdigit():
        raise InputError(f"{path} is damaged. {_REMEDY}")
    return int(kept) if seed is None else chosen


class Checkpoint:
    """The pieces of one run. Opening the folder of a different run raises InputError."""

    def __init__(
        self,
        folder: str | os.PathLike[str],
        fingerprint: object,
        n_pieces: int,
        released: Callable[[], object] | None = None,
    ) -> None:
        self._folder = Path(folder).expanduser()
        self._digest = digest(fingerprint)
        with _writing_in(self._folder):
            check_writable(self._folder)
            if not (self._folder / _HEADER).exists():
                self._begin(n_pieces)
            found = self._header()
        if found["format"] == 1 and released is not None:
            # The folder stays in format 1, since its pieces are stamped with this digest.
            self._digest = released_digest(released())
        if (found.get("fingerprint"), found.get("pieces")) != (self._digest, n_pieces):
            raise self._mismatch(found)

    def _begin(self, n_pieces: int) -> None:
        if any(self._folder.glob("piece-*.npz")):
            raise InputError(f"{self._folder} holds pieces but no {_HEADER}. {_REMEDY}")
        header = {
            "program": "sympatry",
            "format": FORMAT,
            "version": __version__,
            "fingerprint": self._digest,
            "pieces": n_pieces,
        }
        _write_durably(json.dumps(header, indent=2), self._folder / _HEADER)

    def _header(self) -> dict[str, object]:
        try:
            found = json.loads((self._folder / _HEADER).read_bytes())
        except ValueError:
            found = None
        if not isinstance(found, dict) or found.get("program") != "sympatry":
            raise InputError(
                f"The checkpoint {self._folder} has a {_HEADER} that is damaged, or is not "
                f"sympatry's. {_REMEDY}"
            )
        if found.get("format") not in range(1, FORMAT + 1):
            raise InputError(
                f"The checkpoint {self._folder} has format {found.get('format')}, from sympatry "
                f"{found.get('version')}; this one reads formats up to {FORMAT}. Upgrade sympatry."
            )
        return found

    def _mismatch(self, found: dict[str, object]) -> InputError:
        problem = "was made from other inputs, other settings or another seed"
        if found["format"] == 1:
            problem += f", or by sympatry {found.get('version')} on another kind of processor"
        return InputError(f"The checkpoint {self._folder} {problem}. {_REMEDY}")

    def _path(self, index: int) -> Path:
        return self._folder / f"piece-{index:06d}.npz"

    def read(self, index: int) -> Arrays | None:
        """A finished piece, or None if it is absent, torn or from another run."""
        arrays: Arrays = {}
        try:
            with zipfile.ZipFile(self._path(index)) as archive:
                if archive.testzip() is not None:
                    return None
                for name in archive.namelist():
                    with archive.open(name) as file:
                        arrays[name.removesuffix(".npy")] = np.lib.format.read_array(file)
        except (OSError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile):
            return None
        # The stamp is written last, and so also shows that no array before it was lost.
        return arrays if str(arrays.pop(_OWNER, "")) == self._stamp(index, arrays) else None

    def _stamp(self, index: int, arrays: Arrays) -> str:
        return f"{self._digest} {index} {len(arrays)}"

    def write(self, index: int, arrays: Arrays) -> None:
        """Keeps a finished piece."""
        partial = self._path(index).with_suffix(".partial")
        stamped = {**arrays, _OWNER: np.array(self._stamp(index, arrays))}
        with _writing_in(self._folder):
            with zipfile.ZipFile(partial, "w") as archive:
                for name, array in stamped.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                        np.lib.format.write_array(file, array, allow_pickle=False)
            move(partial, self._path(index))
