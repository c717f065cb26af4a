"""The checksum that ties a checkpoint to what its user gave."""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

_DescribeDict = Callable[[dict[Any, object]], object]


def _by_key(mapping: Mapping[Any, object]) -> object:
    return sorted([repr(key), item] for key, item in mapping.items())


def _describe(value: object, dicts: _DescribeDict) -> object:
    """A JSON value that differs whenever the content differs."""
    if isinstance(value, np.generic):
        return _describe(value.item(), dicts)
    if isinstance(value, np.ndarray):
        content = value.tolist() if value.dtype.hasobject else value.tobytes()
        return [value.dtype.str, value.shape, _describe(content, dicts)]
    if isinstance(value, bytes):
        return hashlib.sha256(value).hexdigest()
    if isinstance(value, Mapping):
        items = {key: _describe(item, dicts) for key, item in value.items()}
        return dicts(items) if isinstance(value, dict) else _by_key(items)
    if isinstance(value, list | tuple):
        return [_describe(item, dicts) for item in value]
    if isinstance(value, pd.DataFrame | pd.Series):
        # As text, which does not change with the types that a version of pandas prefers.
        return _describe(value.to_csv(lineterminator="\n").encode(), dicts)
    if dataclasses.is_dataclass(value):
        raise TypeError(
            f"A fingerprint holds the dataclass {type(value).__name__}, so a new field of it would "
            "orphan every checkpoint. Give the values that the user gave."
        )
    return value


def _checksum(description: object) -> str:
    return hashlib.sha256(json.dumps(description).encode()).hexdigest()


def digest(fingerprint: object) -> str:
    """The checksum of JSON values, bytes, arrays and tables, nested in lists and mappings."""
    return _checksum(_describe(fingerprint, _by_key))


def released_digest(fingerprint: object) -> str:
    """The checksum as format 1 made it.

    That format described dataclasses. Here a `dict` stands for one, with the fields that it then
    had, in their order; what was then a dict is given as a `types.MappingProxyType`.
    """
    return _checksum(_describe(fingerprint, dict))
