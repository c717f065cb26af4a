"""A result as files and a JSON tree that points to them, and back."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sympatry.errors import InputError
from sympatry.results import kinds
from sympatry.results.contents import member_stem, parts
from sympatry.results.frames import read_frame, write_frame
from sympatry.results.values import decode_scalar, encode_scalar


def _new_file(root: Path, name: str) -> Path:
    path = root / name
    if path.exists():
        raise TypeError(f"Two parts of a result are both stored as {name}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def encode(value: object, root: Path, stem: str = "") -> Any:
    """Writes the tables and arrays in `value` below `root`, and gives the tree."""
    if kinds.is_result(value):
        fields = {}
        for part in parts(type(value)):
            tree = encode(getattr(value, part.name), root, f"{stem}/{part.stem}".lstrip("/"))
            if not part.derived:
                fields[part.name] = tree
        return {"type": "result", "kind": kinds.name_of(type(value)), "fields": fields}
    if isinstance(value, pd.DataFrame | pd.Series):
        layout = write_frame(value, _new_file(root, f"{stem}.csv"))
        return {"type": "table", "file": f"{stem}.csv", **layout}
    if isinstance(value, np.ndarray):
        if value.dtype.hasobject:
            items = encode_scalar(value.ravel().tolist())
            return {"type": "objects", "shape": value.shape, "items": items}
        np.save(_new_file(root, f"{stem}.npy"), value, allow_pickle=False)
        return {"type": "array", "file": f"{stem}.npy"}
    if isinstance(value, Mapping):
        pairs = [
            [encode_scalar(key), encode(item, root, member_stem(stem, i, key))]
            for i, (key, item) in enumerate(value.items())
        ]
        return {"type": "dict", "items": pairs}
    if isinstance(value, list | tuple):
        items = [encode(item, root, member_stem(stem, i)) for i, item in enumerate(value)]
        return items if isinstance(value, list) else {"type": "tuple", "items": items}
    return encode_scalar(value)


def decode(tree: Any, locate: Callable[[str], Path]) -> Any:
    """The inverse of `encode`. `locate` gives the path of a file, once it has checked it."""
    match tree:
        case list():
            return [decode(item, locate) for item in tree]
        case {"type": "tuple", "items": items}:
            return tuple(decode(items, locate))
        case {"type": "dict", "items": pairs}:
            return {decode_scalar(key): decode(item, locate) for key, item in pairs}
        case {"type": "table", "file": file}:
            return read_frame(locate(file), tree)
        case {"type": "array", "file": file}:
            return np.load(locate(file), allow_pickle=False)
        case {"type": "objects", "shape": shape, "items": items}:
            return np.fromiter(decode_scalar(items), dtype=object).reshape(shape)
        case {"type": "result", "kind": kind, "fields": fields}:
            cls = kinds.find(kind)
            if cls is None:
                raise InputError(
                    f"This version of sympatry has no result called {kind!r}. Upgrade sympatry, "
                    "or read the folder's CSV files directly."
                )
            return cls(**{name: decode(item, locate) for name, item in fields.items()})
    return decode_scalar(tree)
