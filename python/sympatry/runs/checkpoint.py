"""Finished pieces of a long run, kept in a folder. docs/cluster.md describes the format."""

import dataclasses
import hashlib
import json
import os
import tempfile
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry import __version__
from sympatry._checks import chosen_seed
from sympatry.errors import InputError

Arrays = dict[str, NDArray[Any]]

FORMAT = 1
_HEADER = "checkpoint.json"
_SEED = "checkpoint-seed.txt"
_OWNER = "__piece__"
_REMEDY = "Name another folder for the checkpoint, or delete this one to start again."


def _describe(value: object) -> object:
    """A JSON value that differs whenever the content differs."""
    if isinstance(value, np.generic):
        return _describe(value.item())
    if isinstance(value, np.ndarray):
        content = value.tolist() if value.dtype.hasobject else value.tobytes()
        return [value.dtype.str, value.shape, _describe(content)]
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if isinstance(value, Mapping):
        return sorted([repr(key), _describe(item)] for key, item in value.items())
    if isinstance(value, list | tuple):
        return [_describe(item) for item in value]
    if dataclasses.is_dataclass(value):
        return {f.name: _describe(getattr(value, f.name)) for f in dataclasses.fields(value)}
    return value


@contextmanager
def _writing_in(folder: Path) -> Iterator[None]:
    try:
        if folder.is_file():
            raise InputError(f"The checkpoint {folder} is a file. Name a folder instead.")
        folder.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise InputError(
            f"Cannot keep a checkpoint in {folder}: {error.strerror}. "
            "Name a folder that you can write to."
        ) from None


def _write_durably(text: str, path: Path) -> None:
    partial = path.with_suffix(".partial")
    with partial.open("w", encoding="utf-8") as file:
        file.write(text + "\n")
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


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

    def __init__(self, folder: str | os.PathLike[str], fingerprint: object, n_pieces: int) -> None:
        self._folder = Path(folder).expanduser()
        self._digest = hashlib.sha256(json.dumps(_describe(fingerprint)).encode()).hexdigest()
        header = {
            "program": "sympatry",
            "format": FORMAT,
            "version": __version__,
            "fingerprint": self._digest,
            "pieces": n_pieces,
        }
        with _writing_in(self._folder):
            self._open(header)

    def _open(self, header: dict[str, object]) -> None:
        tempfile.TemporaryFile(dir=self._folder).close()
        path = self._folder / _HEADER
        if path.exists():
            self._require(header, path)
            return
        if any(self._folder.glob("piece-*.npz")):
            raise InputError(f"{self._folder} holds pieces but no {_HEADER}. {_REMEDY}")
        _write_durably(json.dumps(header, indent=2), path)

    def _require(self, header: dict[str, object], path: Path) -> None:
        try:
            found = json.loads(path.read_bytes())
        except ValueError:
            found = None
        if not isinstance(found, dict) or found.get("program") != "sympatry":
            problem = f"has a {_HEADER} that is damaged, or is not sympatry's"
        elif found.get("format") != FORMAT:
            raise InputError(
                f"The checkpoint {self._folder} has format {found.get('format')}, from sympatry "
                f"{found.get('version')}; this one reads format {FORMAT}. Upgrade sympatry."
            )
        elif any(found.get(key) != header[key] for key in ("fingerprint", "pieces")):
            problem = "was made from other inputs, other settings or another seed"
        else:
            return
        raise InputError(f"The checkpoint {self._folder} {problem}. {_REMEDY}")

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
            partial.replace(self._path(index))
