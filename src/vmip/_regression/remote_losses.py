"""Mean losses whose rows are on a cluster.

A round trip serves two points: the y-step's trial, and the x whose duality gap is wanted.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from vmip._base.types import Array, Matrix
from vmip._kernels.chunked import RemoteGram
from vmip._kernels.losses import LogisticLoss
from vmip._operators.cluster.chunks import Chunks
from vmip._operators.cluster.moments import survey
from vmip._regression.data import as_labels

LARGEST_LOSS = 600  # whose exponential can be summed


class Evaluation(NamedTuple):
    """A loss at one point, with a dual point for it."""

    value: float
    correlation: Array  # Xᵀ times the dual point
    gap: Callable[[float], float]  # the loss's part of the duality gap, at a share of that point


class RemoteSquares:
    """½ mean((y − Xw − intercept)²), in the variables w."""

    quadratic, curvature, extra = True, 1.0, 0

    def __init__(self, chunks: Chunks, centred: bool) -> None:
        self.chunks, moments = chunks, survey(chunks, centred, False)
        self.gram, self.y_mean = RemoteGram(chunks, moments), moments.means[-1]
        self.at_zero, self.null_value = moments.products[:-1, -1], moments.squares[-1] / 2
        self.null_point = np.zeros(chunks.features)

    def evaluate(self, trial: Array, x: Array) -> tuple[Array, Evaluation]:
        """Return the Hessian's product with `trial`, and the dual point of x."""
        product, own = self.gram.multiply(np.array([trial, x]))
        correlation = self.at_zero - own
        value = max(self.null_value - x @ (self.at_zero + correlation) / 2, 0.0)
        return product, Evaluation(value, correlation, lambda share: (1 - share) ** 2 * value)

    def intercepts(self, points: Array) -> Array:
        return self.y_mean - points @ self.gram.means


class RemoteLogistic:
    """mean(log(1 + exp(−y (Xw + intercept)))), in w and the intercept for centred columns."""

    quadratic, curvature = False, 0.25

    def __init__(self, chunks: Chunks, centred: bool) -> None:
        self.chunks, self.extra = chunks, int(centred)
        self.classes, positive = _classes(chunks, centred)
        chunks.relabel(positive)
        moments = survey(chunks, centred, False)
        self.gram, self.at_zero = RemoteGram(chunks, moments), moments.products[:-1, -1] / 2
        chance = (1 + moments.means[-1]) / 2
        self.null_value = float(special.entr([chance, 1 - chance]).sum())
        self.null_point = np.append(np.zeros(chunks.features), [special.logit(chance)] * self.extra)

    def evaluate(self, trial: Array, x: Array) -> tuple[Array, Evaluation]:
        """Return the gradient at `trial`, and the dual point of x."""
        points, p, varies = np.array([trial, x]), self.chunks.features, self.gram.squares > 0
        sums = self.chunks.total(_class_sums, points[:, :p], self.intercepts(points))
        sums /= self.gram.weight
        correlations, totals = sums[..., :p], sums[..., p]
        correlations = (correlations - totals[..., None] * self.gram.means) * varies
        gradient = -np.append(correlations[0].sum(axis=0), [totals[0].sum()] * self.extra)
        # A free intercept needs a dual point that sums to zero: shrink the heavier class.
        sizes, (values, inverse_odds) = abs(totals[1]), sums[1, :, p + 1 :].T
        kept = sizes.min() / np.maximum(sizes, 1e-300) if self.extra else np.ones(2)

        def gap(share: float) -> float:
            # The divergence of s·q from q is convex in s; and log(1 + t) ≤ t bounds it again.
            lost = 1 - share * kept
            return float(np.minimum(lost * values, lost**2 * inverse_odds).sum())

        return gradient, Evaluation(values.sum(), kept @ correlations[1], gap)

    def intercepts(self, points: Array) -> Array:
        p = self.chunks.features
        return points[:, p:].sum(axis=1) - points[:, :p] @ self.gram.means


def _class_sums(X: Matrix, y: Array, weights: Array, coefs: Array, intercepts: Array) -> Array:
    """For each point and class: Xᵀr and Σr for the residuals r, the loss, and Σ weights / odds."""
    loss, shares = LogisticLoss(len(y), y.ravel(), 1.0), weights * (y.T == [[1], [-1]])
    sums = []
    for coef, intercept in zip(coefs, intercepts, strict=True):
        values, slopes, _ = loss.expansion(X @ coef + intercept)
        inverse_odds = np.expm1(np.minimum(values, LARGEST_LOSS))
        totals = shares @ np.column_stack([-slopes, values, inverse_odds])
        sums.append(np.hstack([(X.T @ (-shares * slopes).T).T, totals]))
    return np.array(sums)


def _chunk_classes(X: Matrix, y: Array, weights: Array) -> list[tuple[Any, float]]:
    """Return the labels with their weights; three are enough to show that there are too many."""
    labels = [math.nan] if (y != y).any() else np.unique(y)[:3].tolist()
    return [(label, abs(weights[y.ravel() == label]).sum()) for label in labels]


def _classes(chunks: Chunks, centred: bool) -> tuple[Any, Any]:
    """Return the two labels, and the one that counts as +1 if there is one."""
    labels, weights = zip(*chunks.total(_chunk_classes, with_X=False), strict=True)
    classes, signs = as_labels(np.array(labels, dtype=object), np.nan_to_num(weights), centred)
    return np.array(classes.tolist()), classes[1] if signs.max() > 0 else None


RemoteLoss = RemoteSquares | RemoteLogistic
