"""Python values as strict JSON, and back with their types.

What JSON lacks becomes an object with a "type". Since dicts do too, no user's key can be mistaken
for one.
"""

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd


def encode_scalar(value: object) -> Any:
    """A number, text or missing value, or a tuple or list of them."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return {"type": "float", "value": repr(value)}
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if value is pd.NA:
        return {"type": "NA"}
    if isinstance(value, tuple | list):
        items = [encode_scalar(item) for item in value]
        return items if isinstance(value, list) else {"type": "tuple", "items": items}
    raise TypeError(f"A result cannot store a {type(value).__name__}: {value!r}")


def decode_scalar(stored: Any) -> Any:
    """The inverse of `encode_scalar`."""
    match stored:
        case list():
            return [decode_scalar(item) for item in stored]
        case {"type": "tuple", "items": items}:
            return tuple(decode_scalar(items))
        case {"type": "float", "value": text}:
            return float(text)
        case {"type": "NA"}:
            return pd.NA
        case dict():
            raise ValueError(f"unknown type {stored.get('type')!r}")
    return stored


def readable(value: object) -> Any:
    """Ordinary JSON for people and other programs to read; types are not kept."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): readable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [readable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value)
    if value is None or isinstance(value, bool | int | float | str):
        return value
    return os.fspath(value) if isinstance(value, os.PathLike) else str(value)
