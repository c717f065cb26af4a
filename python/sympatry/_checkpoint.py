"""Finished pieces of a long run, kept in a folder. docs/cluster.md describes the format."""

import dataclasses
import hashlib
import json
import os
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sympatry import __version__
from sympatry.errors import InputError

Arrays = dict[str, NDArray[Any]]

FORMAT = 1
_HEADER = "checkpoint.json"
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
        try:
            self._open(header)
        except OSError as error:
            raise self._unwritable(error) from None

    def _unwritable(self, error: OSError) -> InputError:
        return InputError(
            f"Cannot keep a checkpoint in {self._folder}: {error.strerror}. "
            "Name a folder that you can write to."
        )

    def _open(self, header: dict[str, object]) -> None:
        if self._folder.is_file():
            raise InputError(f"The checkpoint {self._folder} is a file. Name a folder instead.")
        self._folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=self._folder).close()
        path = self._folder / _HEADER
        if path.exists():
            self._require(header, path)
            return
        if any(self._folder.glob("piece-*.npz")):
            raise InputError(f"{self._folder} holds pieces but no {_HEADER}. {_REMEDY}")
        partial = path.with_suffix(".partial")
        with partial.open("w", encoding="utf-8") as file:
            json.dump(header, file, indent=2)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)

    def _require(self, header: dict[str, object], path: Path) -> None:
        try:
            found = json.loads(path.read_bytes())
        except ValueError:
            found = None
        if not isinstance(found, dict) or found.get("program") != "sympatry":
            problem = f"has a {_HEADER} that is damaged, or is not sympatry's"
        elif found.get("format") != FORMAT:
            problem = f"has format {found.get('format')}, and this sympatry reads format {FORMAT}"
        elif found.get("version") != __version__:
            problem = f"was made by sympatry {found.get('version')}, and this is {__version__}"
        elif found != header:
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
        try:
            with zipfile.ZipFile(partial, "w") as archive:
                for name, array in stamped.items():
                    with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                        np.lib.format.write_array(file, array, allow_pickle=False)
            partial.replace(self._path(index))
        except OSError as error:
            raise self._unwritable(error) from None
