"""R's dates and times, as the dates and clock times that R would print."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sympatry._checks import Floats

_HOUR, _DAY = 3600, 86_400
# The clocks of the world are from 11 hours behind UTC to 13 ahead, by quarters of an hour.
_FURTHEST_BEHIND, _QUARTER = 11 * _HOUR, 900
_NAME_THE_ZONE = "To keep them as R shows them, turn them into text there, with format()."


def from_days(days: Floats) -> NDArray[Any]:
    """A Date."""
    return _texts(np.floor(days) * _DAY)


def from_seconds(seconds: Floats, zone: str | None) -> tuple[NDArray[Any], str | None]:
    """A POSIXct, and a caution if its time zone had to be assumed."""
    if zone:
        try:
            return _texts(seconds, zone), None
        except (LookupError, ValueError):
            pass  # R accepts any name for a zone.
    known = np.unique(seconds[np.isfinite(seconds)])
    if not (known % _DAY).any():
        return _texts(seconds), None
    lack = "was saved without its time zone"
    ahead = _hours_from_midnight(known)
    if ahead is None:
        return _texts(seconds), f"{lack}, so its times were read in UTC. {_NAME_THE_ZONE}"
    days = np.round((seconds + ahead * _HOUR) / _DAY)
    return from_days(days), (
        f"{lack}. Its times are all midnight near UTC{ahead:+g}, so they were read as the dates "
        f"there. {_NAME_THE_ZONE}"
    )


def from_fields(fields: Mapping[str, Floats]) -> NDArray[Any]:
    """A POSIXlt, which counts years from 1900 and months from 0."""
    months = (fields["year"] - 70) * 12 + fields["mon"]
    first_days = np.nan_to_num(months).astype("i8").astype("M8[M]").astype("M8[D]").astype("f8")
    days = np.where(np.isnan(months), np.nan, first_days) + fields["mday"] - 1
    return _texts(days * _DAY + fields["hour"] * _HOUR + fields["min"] * 60 + fields["sec"])


def _hours_from_midnight(seconds: Floats) -> float | None:
    """How far ahead of UTC a zone is, if these distinct moments are all midnight there."""
    ahead = (_FURTHEST_BEHIND - 1 - seconds) % _DAY - _FURTHEST_BEHIND + 1
    # Summer time moves the clock by an hour.
    steady = np.ptp(ahead) <= _HOUR and not (ahead % _QUARTER).any()
    days_apart = (np.diff(seconds) >= _DAY - _HOUR).all()
    return float(ahead.min()) / _HOUR if steady and days_apart else None


def _texts(seconds: Floats, zone: str = "UTC") -> NDArray[Any]:
    microseconds = np.where(np.isfinite(seconds), np.round(seconds * 1e6), np.nan)
    moments = pd.DatetimeIndex(microseconds.astype("M8[us]"), tz="UTC")
    return np.asarray(moments.tz_convert(zone).tz_localize(None).astype(object))
