"""The penalties of the regression models, from their users' arguments."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vmip._base.groups import as_groups
from vmip._base.types import Array, Indices
from vmip._base.validate import as_flag, as_number, as_weights
from vmip._regression.penalty import Penalty

RIDGE_MARGIN = 10  # a ridge this far above the Hessian's trace leaves under a tenth of the fit
RIDGE_RANGE = 1e-12  # below this share of that, a column's curvature is taken for rounding
BISECTIONS = 60


@dataclass
class Terms:
    """The weights of a `Penalty`, in its order; `members` gives the feature at each place."""

    starts: Indices
    members: Indices | None
    l1: Array | float
    l2: Array | float | None
    ridge: Array | float
    tasks: int
    positive: bool

    def compile(self) -> Penalty:
        return Penalty(self.starts, self.l1, self.l2, self.ridge, self.tasks, self.positive)

    def arranged(self, by_feature: Array) -> Array:
        return by_feature if self.members is None else by_feature[..., self.members]

    def by_feature(self, arranged: NDArray[Any]) -> NDArray[Any]:
        return arranged if self.members is None else arranged[..., np.argsort(self.members)]

    def is_free(self) -> NDArray[np.bool_]:
        """Tell, for each place, whether it is unpenalised."""
        l2 = 0.0 if self.l2 is None else np.repeat(self._each_group(self.l2), np.diff(self.starts))
        return np.broadcast_to(self.l1 + l2 + self.ridge == 0, self.starts[-1])

    def _each_group(self, weights: Array | float) -> Array:
        return np.broadcast_to(weights, len(self.starts) - 1)

    def for_classes(self, classes: int) -> "Terms":
        """Return the penalty for a coefficient in each class; a group runs over all classes."""
        features = self.starts[-1]
        l1, ridge = (np.broadcast_to(weights, features) for weights in (self.l1, self.ridge))
        if self.l2 is None:
            each = np.arange(classes * features + 1, dtype=np.intc)
            l1, ridge = np.tile(l1, classes), np.tile(ridge, classes)
            return Terms(each, None, l1, None, ridge, 1, self.positive)
        members = self.arranged(np.arange(features))[:, None] + features * np.arange(classes)
        starts = classes * self.starts
        return Terms(starts, members.ravel(), l1.repeat(classes), self.l2, 0.0, 1, self.positive)

    def grid_ends(self, correlation: Array, curvatures: Array) -> tuple[float, float]:
        """A ridge alone makes no zeros, so its grid spans the curvatures of the loss instead."""
        if np.any(self.l1) or np.any(self.l2):
            return (self._largest_alpha(correlation),) * 2
        ridge = np.broadcast_to(self.ridge, len(curvatures))
        levels = curvatures[ridge > 0] / ridge[ridge > 0]
        first = RIDGE_MARGIN * float(levels.sum())
        return first, float(levels.min(where=levels > RIDGE_RANGE * first, initial=first))

    def _largest_alpha(self, correlation: Array) -> float:
        """Return the least alpha at which no penalised coefficient leaves zero."""
        correlation = correlation.reshape(self.tasks, -1) * ~self.is_free()
        correlation = np.maximum(correlation, 0) if self.positive else np.abs(correlation)
        l1 = np.asarray(self.l1)
        l2 = self._each_group(0.0 if self.l2 is None else self.l2)

        def lengths(entries: Array) -> Array:
            return np.sqrt(np.add.reduceat((entries**2).sum(axis=0), self.starts[:-1]))

        with np.errstate(divide="ignore", invalid="ignore"):
            by_entries = np.where(correlation > 0, correlation / l1, 0).max(axis=0)
            if self.l2 is None:
                return float(by_entries.max())
            # Either term alone would do at its own alpha, and the two together at a smaller one.
            high = np.fmin(
                np.maximum.reduceat(by_entries, self.starts[:-1]), lengths(correlation) / l2
            ).max()
        low = 0.0
        for _ in range(BISECTIONS if l1.any() else 0):
            alpha = (low + high) / 2
            holds = (lengths(np.maximum(correlation - alpha * l1, 0)) <= alpha * l2).all()
            low, high = (low, alpha) if holds else (alpha, high)
        return float(high)


def make_terms(
    features: int,
    l1_ratio: float | None,
    penalty_weights: ArrayLike | None,
    positive: bool,
    groups: Any = None,
    group_weights: ArrayLike | None = None,
    classes: int = 1,
) -> Terms:
    """Return an elastic net, or with `groups` a sparse-group penalty, for one of the classes."""
    positive = as_flag(positive, "positive")
    if l1_ratio is None:
        l1_ratio = 1.0 if groups is None else 0.0
    ratio = as_number(l1_ratio, "l1_ratio", 0, 1, "[]")
    weights = (
        1.0 if penalty_weights is None else as_weights(penalty_weights, "penalty_weights", features)
    )
    if groups is None:
        if group_weights is not None:
            raise ValueError("group_weights needs groups")
        each = np.arange(features + 1, dtype=np.intc)
        return Terms(each, None, ratio * weights, None, (1 - ratio) * weights, 1, positive)

    starts, members = as_groups(groups, features)
    weights = np.broadcast_to(weights, features)
    l2 = (
        1.0
        if group_weights is None
        else as_weights(group_weights, "group_weights", len(starts) - 1)
    )
    # A group's norm takes the root mean square of its features' weights.
    l2 = l2 * np.sqrt(np.add.reduceat(weights[members] ** 2, starts[:-1]) / np.diff(starts))
    loose = np.setdiff1d(np.arange(features), members) if len(members) < features else members[:0]
    starts = np.concatenate([starts, starts[-1] + 1 + np.arange(len(loose))])
    members, l2 = np.concatenate([members, loose]), np.concatenate([l2, np.zeros(len(loose))])
    if len(starts) > features and classes == 1:  # groups of one make a lasso, which has a finish
        l1 = ratio * weights + (1 - ratio) * l2[np.argsort(members)]
        return Terms(starts, None, l1, None, 0.0, 1, positive)
    order = None if (np.diff(members) > 0).all() else members
    return Terms(starts, order, ratio * weights[members], (1 - ratio) * l2, 0.0, 1, positive)


def multi_task_terms(
    features: int, tasks: int, l1_ratio: float, penalty_weights: ArrayLike | None, positive: bool
) -> Terms:
    single = make_terms(features, l1_ratio, penalty_weights, positive)
    return Terms(single.starts, None, 0.0, single.l1, single.ridge, tasks, single.positive)
