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
from vmip._operators.cluster.chunks import Chunks
from vmip._operators.cluster.moments import survey
from vmip._regression.data import as_labels

LARGEST_MARGIN = 600


class Standing(NamedTuple):
    """A loss at one point, with a dual point for it."""

    value: float
    pull: Array  # Xᵀ times the dual point
    gap: Callable[[float], float]  # the loss's part of the duality gap, at a share of that point


class RemoteSquares:
    """½ mean((y − Xw − intercept)²), in the variables w."""

    quadratic, curvature, extra = True, 1.0, 0

    def __init__(self, chunks: Chunks, centred: bool) -> None:
        self.chunks, moments = chunks, survey(chunks, centred, False)
        self.gram, self.y_mean = RemoteGram(chunks, moments), moments.means[-1]
        self.null_pull, self.null_value = moments.products[:-1, -1], moments.squares[-1] / 2
        self.null_point = np.zeros(chunks.features)

    def evaluate(self, trial: Array, x: Array) -> tuple[Array, Standing]:
        """Return the Hessian's product with `trial`, and the standing of x."""
        product, own = self.gram.multiply(np.array([trial, x]))
        pull = self.null_pull - own
        value = max(self.null_value - x @ (self.null_pull + pull) / 2, 0.0)
        return product, Standing(value, pull, lambda share: (1 - share) ** 2 * value)

    def intercepts(self, points: Array) -> Array:
        return self.y_mean - points @ self.gram.means


class RemoteLogistic:
    """mean(log(1 + exp(−y (Xw + intercept)))), in w and the intercept for centred columns."""

    quadratic, curvature = False, 0.25

    def __init__(self, chunks: Chunks, centred: bool) -> None:
        self.chunks, self.extra = chunks, int(centred)
        chunks.relabel(_positive_label(chunks, centred))
        moments = survey(chunks, centred, False)
        self.gram, self.null_pull = RemoteGram(chunks, moments), moments.products[:-1, -1] / 2
        chance = (1 + moments.means[-1]) / 2
        self.null_value = float(special.entr([chance, 1 - chance]).sum())
        self.null_point = np.append(np.zeros(chunks.features), [special.logit(chance)] * self.extra)

    def evaluate(self, trial: Array, x: Array) -> tuple[Array, Standing]:
        """Return the gradient at `trial`, and the standing of x."""
        points, p, varies = np.array([trial, x]), self.chunks.features, self.gram.squares > 0
        sums = self.chunks.total(_class_sums, points[:, :p], self.intercepts(points))
        sums /= self.gram.weight
        pulls, totals = sums[..., :p], sums[..., p]
        pulls = (pulls - totals[..., None] * self.gram.means) * varies
        gradient = -np.append(pulls[0].sum(axis=0), [totals[0].sum()] * self.extra)
        # A free intercept needs a dual point that sums to zero: shrink the heavier class.
        sizes, (values, inverse_odds) = abs(totals[1]), sums[1, :, p + 1 :].T
        kept = sizes.min() / np.maximum(sizes, 1e-300) if self.extra else np.ones(2)

        def gap(share: float) -> float:
            # The divergence of s·q from q is convex in s; and log(1 + t) ≤ t bounds it again.
            lost = 1 - share * kept
            return float(np.minimum(lost * values, lost**2 * inverse_odds).sum())

        return gradient, Standing(values.sum(), kept @ pulls[1], gap)

    def intercepts(self, points: Array) -> Array:
        p = self.chunks.features
        return points[:, p:].sum(axis=1) - points[:, :p] @ self.gram.means


def _class_sums(X: Matrix, y: Array, weights: Array, coefs: Array, intercepts: Array) -> Array:
    """For each point and class: Xᵀr and Σr for the residuals r, the loss, and Σ weights / odds."""
    margins = (y * (X @ coefs.T + intercepts))[:, :, None]
    shares = (weights[:, None] * (y == [1, -1]))[:, None, :]
    residuals = shares * special.expit(-margins) * [1, -1]
    pulls = (X.T @ residuals.reshape(len(y), 2 * len(coefs))).reshape(-1, len(coefs), 2)
    inverse_odds = np.exp(np.minimum(-margins, LARGEST_MARGIN))
    terms = residuals, -shares * special.log_expit(margins), shares * inverse_odds
    return np.concatenate([pulls, [term.sum(axis=0) for term in terms]]).transpose(1, 2, 0)


def _chunk_classes(X: Matrix, y: Array, weights: Array) -> list[tuple[Any, float]]:
    """Return the labels with their weights; three are enough to show that there are too many."""
    labels = [math.nan] if (y != y).any() else np.unique(y)[:3].tolist()
    return [(label, abs(weights[y.ravel() == label]).sum()) for label in labels]


def _positive_label(chunks: Chunks, centred: bool) -> Any:
    labels, weights = zip(*chunks.total(_chunk_classes, with_X=False), strict=True)
    signs = as_labels(np.array(labels, dtype=object), np.nan_to_num(weights), centred)
    return labels[signs.argmax()] if signs.max() > 0 else None


RemoteLoss = RemoteSquares | RemoteLogistic
