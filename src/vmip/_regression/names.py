"""A data frame's column names, and the arguments that use them."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from vmip._base.groups import has_labels

Names = tuple[str, ...] | None


def column_names(X: Any) -> Names:
    """Return them if they are all strings. Any other label could be taken for an index."""
    names = tuple(getattr(X, "columns", ()))
    return tuple(map(str, names)) if names and all(isinstance(n, str) for n in names) else None


def in_order(X: Any, names: Names) -> Any:
    """Return X with its columns as they were in the fit, if both had names."""
    given = column_names(X)
    if names is None or given is None or given == names:
        return X
    if missing := [name for name in names if name not in given]:
        raise ValueError(f"X lacks the column {missing[0]!r}, which the fit had")
    return X[list(names)]


def by_position(arguments: Mapping[str, Any], names: Names) -> dict[str, Any]:
    """Return a model's arguments, with indices and vectors wherever they had names."""
    new, places = dict(arguments), _Places(names)
    groups = _as_mapping(new.get("groups"), names)
    if groups is not None and not any(map(_is_list, groups.values())):
        labels = dict(zip(places.of(groups, "groups"), groups.values(), strict=True))
        if missing := [name for j, name in enumerate(names or ()) if j not in labels]:
            raise ValueError(f"groups gives no label to the column {missing[0]!r}")
        new["groups"] = [labels[j] for j in sorted(labels)]
    elif groups is not None:
        new["groups"] = list(groups.values())
    if isinstance(weights := new.get("group_weights"), Mapping):
        new["group_weights"] = _by_label(weights, _group_labels(arguments["groups"], new["groups"]))
    for key in ("groups", "edges"):
        if isinstance(new.get(key), list | tuple) and any(map(_has_names, new[key])):
            new[key] = [places.of(members, key) for members in new[key]]
    if (weights := _as_mapping(new.get("penalty_weights"), names)) is not None:
        if new.get("D") is not None:
            raise ValueError("penalty_weights are for the rows of D, which have no names")
        chosen = places.of(weights, "penalty_weights")
        new["penalty_weights"] = np.ones(len(names or ()))
        new["penalty_weights"][chosen] = list(weights.values())
    return new


class _Places:
    def __init__(self, names: Names) -> None:
        self.names = names

    @cached_property
    def by_name(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.names or ())}

    def of(self, members: Any, argument: str) -> list[int]:
        if self.names is None or len(self.by_name) < len(self.names):
            raise ValueError(
                f"{argument} uses names, so X must have a name of its own for each column"
            )
        if unknown := [name for name in members if name not in self.by_name]:
            raise ValueError(f"{argument} names {unknown[0]!r}, which is not a column of X")
        return [self.by_name[name] for name in members]


def _as_mapping(value: Any, names: Names) -> Mapping[Any, Any] | None:
    """A pandas Series counts as a mapping if its index has a column's name."""
    if hasattr(value, "iloc") and value.ndim == 1 and not set(names or ()).isdisjoint(value.index):
        return dict(value.items())
    return value if isinstance(value, Mapping) else None


def _is_list(value: Any) -> bool:
    return hasattr(value, "__len__") and not isinstance(value, str)


def _has_names(members: Any) -> bool:
    return _is_list(members) and isinstance(next(iter(members), None), str)


def _group_labels(given: Any, groups: Any) -> list[Any]:
    if not hasattr(groups, "__len__"):
        raise ValueError("group_weights can use names only if groups has labels")
    if has_labels(groups):
        return np.unique(groups).tolist()
    return list(given) if isinstance(given, Mapping) else list(range(len(groups)))


def _by_label(weights: Mapping[Any, Any], labels: list[Any]) -> list[Any]:
    if unknown := weights.keys() - set(labels):
        raise ValueError(f"group_weights names {unknown.pop()!r}, which is not one of the groups")
    return [weights.get(label, 1.0) for label in labels]
