"""run.json: what was run, and which files in the folder it wrote."""

import hashlib
import json
import platform
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path, PurePosixPath, PureWindowsPath
from typing import Any

from sympatry import __version__
from sympatry.errors import InputError

FORMAT = 1
MANIFEST = "run.json"


def checksum(path: Path) -> str:
    """The SHA-256 of a file."""
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_below(folder: Path) -> list[str]:
    """The relative names of all files in a folder and its subfolders."""
    return sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())


def stays_inside(name: object) -> bool:
    """Whether a name read from a folder's own records points into that folder, on any system."""
    if not isinstance(name, str) or not PurePosixPath(name).name or "\0" in name:
        return False
    return not PureWindowsPath(name).anchor and ".." not in PureWindowsPath(name).parts


def write_json(value: object, path: Path, *, indent: int | None = None) -> None:
    """Strict JSON in UTF-8."""
    text = json.dumps(value, indent=indent, ensure_ascii=False, allow_nan=False)
    # A file name that is not valid Unicode comes out as JSON's own escapes.
    path.write_bytes((text + "\n").encode(errors="backslashreplace"))


def seal(manifest: Mapping[str, Any]) -> str:
    """The checksum of a manifest's content, whatever its spacing."""
    content = {key: value for key, value in manifest.items() if key != "checksum"}
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def _version_of(library: str) -> str:
    """Without importing a library that the run did not need."""
    if library in sys.modules:
        return str(sys.modules[library].__version__)
    from importlib.metadata import version

    return version(library)


def write_manifest(folder: Path, run: Mapping[str, Any]) -> None:
    """Records `run` and every file now in `folder`."""
    libraries = {name: _version_of(name) for name in ("numpy", "scipy", "pandas")}
    manifest = {
        "program": "sympatry",
        "version": __version__,
        "format": FORMAT,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        **run,
        "libraries": {"python": platform.python_version(), **libraries},
        "files": {name: checksum(folder / name) for name in files_below(folder)},
    }
    write_json({**manifest, "checksum": seal(manifest)}, folder / MANIFEST, indent=2)


def read_manifest(folder: Path, remedy: str) -> dict[str, Any]:
    """The folder's run.json, if it is ours and of a format that we know."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. {remedy}") from None
    except ValueError:
        manifest = None
    match manifest:
        case {"program": "sympatry", "format": int(number)} if number > FORMAT:
            raise InputError(
                f"{folder} was written by a newer sympatry ({manifest.get('version')}) in format "
                f"{number}; this is {__version__}, which knows format {FORMAT}. Upgrade sympatry."
            )
        case {"program": "sympatry", "format": int(), "analysis": str(), "files": dict(files)}:
            if all(map(stays_inside, files)):
                return dict(manifest)
    raise InputError(f"{path} is damaged, or was not written by sympatry. {remedy}")
