"""Files packed by gzip, bzip2, xz or zip."""

import importlib
import io
import re
import zipfile
from pathlib import PurePosixPath
from typing import IO

from sympatry.tables.grid import MAX_BYTES, TOO_LARGE, refusal
from sympatry.tables.names import listed, quoted

# How each begins, and the standard library's module for it. Zstandard's came with Python 3.14.
_PACKERS = {
    rb"\x1f\x8b": "gzip",
    rb"BZh\d1AY": "bz2",
    rb"\xfd7zXZ": "lzma",
    rb"\x28\xb5\x2f\xfd": "compression.zstd",
}
_OF_WORKBOOKS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}


def unpacked(data: bytes, name: str, part: str | None) -> tuple[bytes, str | None]:
    """`data` unpacked if it is packed, and `part` unless that chose a file of a zip archive."""
    module = next((found for start, found in _PACKERS.items() if re.match(start, data)), None)
    if module is not None:
        try:
            opener = importlib.import_module(module).open
        except ImportError:
            raise refusal(name, "this Python cannot unpack it", "Unpack it first.") from None
        return _read(opener(io.BytesIO(data)), name), part
    if not data.startswith(b"PK\x03\x04"):
        return data, part
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if _OF_WORKBOOKS.intersection(archive.namelist()):
            return data, part
        stream = archive.open(_member(archive.namelist(), name, part))
    except (zipfile.BadZipFile, RuntimeError, OSError):
        return data, part  # Most zip files are workbooks, whose reader words the refusal.
    return _read(stream, name), None


def _member(paths: list[str], name: str, part: str | None) -> str:
    files = [p for p in paths if not re.search(r"(^|/)(\.|__MACOSX/)|/$", p)]
    chosen = [path for path in files if part in (None, path, PurePosixPath(path).name)]
    if len(chosen) == 1:
        return chosen[0]
    if not files:
        raise refusal(name, "this zip archive is empty", "Check that this is the right file.")
    problem = f"this zip archive holds {listed(files)}"
    if part is not None:
        raise refusal(name, f"{problem}, and not one {quoted(part)}", "Name one of those.")
    remedy = f"Choose one by adding its name to the archive's, as in {name}#{files[0]}"
    raise refusal(name, problem, remedy)


def _read(stream: IO[bytes], name: str) -> bytes:
    blocks, size = [], 0
    try:
        with stream:
            while size <= MAX_BYTES and (block := stream.read(1 << 20)):
                blocks.append(block)
                size += len(block)
    except MemoryError:
        raise
    except Exception as error:  # Each module has errors of its own.
        problem = f"it is compressed, but cannot be unpacked ({error})"
        raise refusal(name, problem, "It may be cut short or damaged; copy it again.") from None
    if size > MAX_BYTES:
        raise refusal(name, f"it unpacks to more than {MAX_BYTES / 1e6:g} MB, the limit", TOO_LARGE)
    return b"".join(blocks)
