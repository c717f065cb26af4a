"""Saving a result to a folder and loading it again. docs/results.md describes the format."""

import dataclasses
import json
import os
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import TYPE_CHECKING

from sympatry.errors import InputError
from sympatry.results import kinds
from sympatry.results.codec import decode, encode
from sympatry.results.contents import parts
from sympatry.results.destination import Destination
from sympatry.results.manifest import (
    MANIFEST,
    checksum,
    read_manifest,
    seal,
    write_json,
    write_manifest,
)
from sympatry.results.swap import is_midway, recover
from sympatry.results.turns import ONE_THREAD, turn_at
from sympatry.results.values import readable

if TYPE_CHECKING:
    from sympatry.results.base import Result

LAYOUT = "layout.json"
REPORT = "report.html"
FIGURES = "figures"

_RESTORE = "Restore the folder from a copy, or run the analysis again."


def write(result: "Result", folder: Path, *, report: bool = True) -> None:
    """Writes all of a result's files into a folder that holds no others."""
    folder.mkdir(exist_ok=True)
    with ONE_THREAD:
        write_json(encode(result, folder), folder / LAYOUT)
        if report:
            from sympatry.results.drawing.report import write_report

            write_report(result, folder / REPORT, folder / FIGURES)
    run = {
        "analysis": kinds.name_of(type(result)),
        "title": result.title,
        "computed_by": result.computed_by,
        "seed": result.settings.get("seed"),
        "settings": result.settings,
        "inputs": result.inputs,
        "notes": result.notes,
        "cautions": result.cautions,
    }
    write_manifest(folder, readable(run))


def likely_files(cls: type["Result"]) -> list[str]:
    """The files that a result of this class may write, as far as is known before it exists."""
    types = {field.name: str(field.type) for field in dataclasses.fields(cls)}
    tables = [part for part in parts(cls) if part.derived or "DataFrame" in types[part.name]]
    return [MANIFEST, LAYOUT, REPORT, f"{FIGURES}/any.png", *(f"{t.stem}.csv" for t in tables)]


def save(result: "Result", folder: Path, *, report: bool) -> Path:
    """See `Result.save`."""
    inputs = {origin["sha256"] for origin in result.inputs.values() if "sha256" in origin}
    with Destination(folder, kinds.name_of(type(result)), inputs).writing() as staged:
        write(result, staged, report=report)
    return folder


def load(folder: str | os.PathLike[str]) -> "Result":
    """The result that a command, or `result.save`, wrote to a folder.

    Tables come back with the same labels, types and numbers, to the last bit. Nothing in the folder
    is run as code.

    Args:
        folder: The folder that holds `run.json`, or the path of that file.

    Returns:
        An object of the class that was saved.

    Raises:
        InputError: The folder holds no result, was written in a newer format, or one of the files
            that hold the result is missing or has been edited.

    Examples:
        >>> import sympatry
        >>> folder = sympatry.census([[1, 0.5], [0.4, 1]], [1, 1]).save("pair", report=False)
        >>> sympatry.load(folder).n_feasible
        3
    """
    root = Path(folder).expanduser()
    if root.name == MANIFEST and root.is_file():
        root = root.parent
    # Reading takes no turn, and so writes nothing, unless a run may be saving at this moment.
    if not is_midway(root):
        with suppress(InputError, OSError):
            return _read(root)
    with ExitStack() as turn:
        # A folder that cannot be written can still be read.
        with suppress(OSError):
            if root.is_dir():
                turn.enter_context(turn_at(root))
                recover(root)
        return _read(root)


def _read(root: Path) -> "Result":
    if not (root / MANIFEST).exists():
        raise InputError(
            f"{root} is not a folder of results: there is no {root / MANIFEST}. Name a folder that "
            "a sympatry command or result.save() wrote."
        )
    manifest = read_manifest(root, _RESTORE)
    if manifest.get("checksum") != seal(manifest):
        raise InputError(f"{root / MANIFEST} has been edited or damaged. {_RESTORE}")
    if LAYOUT not in manifest["files"]:
        inner = sorted(str(Path(n).parent) for n in manifest["files"] if n.endswith(f"/{LAYOUT}"))
        raise InputError(f"{root} holds several results. Load one folder: {', '.join(inner)}.")

    def locate(name: str) -> Path:
        path = root / name
        if name not in manifest["files"] or not path.is_file():
            raise InputError(f"{path} is missing. {_RESTORE}")
        if checksum(path) != manifest["files"][name]:
            raise InputError(
                f"{path} has been edited or damaged since it was written (saving it from a "
                f"spreadsheet is enough). {_RESTORE}"
            )
        return path

    try:
        tree = json.loads(locate(LAYOUT).read_bytes())
        tree["fields"]["computed_by"] = manifest.get("computed_by", manifest["version"])
        with ONE_THREAD:
            result: Result = decode(tree, locate)
    except InputError:
        raise
    except (OSError, ValueError, TypeError, KeyError) as error:
        raise InputError(
            f"Cannot load {root}, written by sympatry {manifest.get('version')}: {error}. "
            f"{_RESTORE}"
        ) from error
    return result
