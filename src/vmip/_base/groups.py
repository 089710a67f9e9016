"""The ways to say which entries belong together."""

import numbers
from typing import Any

import numpy as np

from vmip._base.types import Indices
from vmip._base.validate import as_count


def as_groups(groups: Any, size: int | None, *, overlap: bool = False) -> tuple[Indices, Indices]:
    """Return (starts, members): group g is ``members[starts[g]:starts[g + 1]]``.

    `groups` is the length of consecutive groups, a label for each entry (groups then come in
    the labels' sorted order), or a list of index lists.
    """
    if isinstance(groups, numbers.Integral):
        length = as_count(groups, "groups")
        if size is None or size % length:
            raise ValueError(f"groups of {length} do not divide {size} entries")
        return np.arange(0, size + 1, length), np.arange(size)
    if not hasattr(groups, "__len__") or len(groups) == 0:
        raise TypeError("groups must be a length, one label for each entry, or lists of indices")
    if has_labels(groups):
        labels = np.asarray(groups)
        if size not in (None, len(labels)):
            raise ValueError(f"groups must have one label for each of {size} entries")
        if (labels != labels).any():
            raise ValueError("groups contains NaN; give every entry a label")
        members = np.argsort(labels, kind="stable")
        changes = np.flatnonzero(labels[members[1:]] != labels[members[:-1]]) + 1
        return np.concatenate([[0], changes, [len(labels)]]), members
    return _from_lists([np.asarray(group) for group in groups], size, overlap)


def has_labels(groups: Any) -> bool:
    return np.ndim(next(iter(groups))) == 0


def _from_lists(lists: list[Indices], size: int | None, overlap: bool) -> tuple[Indices, Indices]:
    if any(group.ndim != 1 or group.size == 0 or group.dtype.kind not in "iu" for group in lists):
        raise ValueError("each of groups must be a non-empty list of integer indices")
    members = np.concatenate(lists, dtype=np.intp, casting="unsafe")
    if members.min() < 0 or (size is not None and members.max() >= size):
        raise ValueError(f"groups has an index outside [0, {size or 'size'})")
    lengths = [len(group) for group in lists]
    owners = np.repeat(np.arange(len(lists)), lengths) if overlap else 0
    if len(np.unique(members + owners * (members.max() + 1))) < len(members):
        raise ValueError("a group repeats an index" if overlap else "groups must not overlap")
    return np.cumsum([0, *lengths]), members
