"""Dates as positions on a line. This needs no import of pandas."""

import datetime
from typing import Any

import numpy as np

from vmip._base.types import Array


def as_elapsed(dates: Any, name: str) -> Array | None:
    """Return the time since the first date, in median steps; or None if these are not dates.

    Evenly spaced dates thus become 0, 1, 2, …, whatever their unit.
    """
    own = getattr(dates, "array", dates)
    if hasattr(own, "asi8"):  # pandas counts dates, with or without a zone, and periods likewise
        ticks, missing = own.asi8, own.isna()
    else:
        times = _as_times(dates)
        if times is None:
            return None
        ticks, missing = times.astype(np.int64), np.isnat(times)
    if missing.any():
        raise ValueError(f"{name} contains NaT; drop those entries")
    elapsed = (ticks - ticks.flat[:1]).astype(float)
    return (
        elapsed / (np.median(abs(np.diff(elapsed.ravel()))) or 1.0) if ticks.size > 1 else elapsed
    )


def _as_times(dates: Any) -> Any:
    try:
        array = np.asarray(dates)
    except ValueError:  # a ragged list, which the conversion to numbers will name
        return None
    if array.dtype == object and array.size:
        if all(isinstance(each, datetime.date) for each in array.flat):
            array = array - array.flat[0]  # this takes care of time zones
        if all(isinstance(each, datetime.timedelta) for each in array.flat):
            return array.astype("timedelta64[us]")
    return array if array.dtype.kind in "mM" else None
