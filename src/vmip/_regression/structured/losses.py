"""The data's part in a structured regression: a quadratic g, or rows of their own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from vmip._base.types import Array, Matrix
from vmip._base.validate import is_operator
from vmip._kernels.base import Kernel
from vmip._kernels.chunked import RemoteGram
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kernels.smooth import QuadraticForm
from vmip._linalg.centring import centre
from vmip._linalg.structure import densified, gram
from vmip._operators import as_operator
from vmip._operators.assembled import transformed
from vmip._operators.base import Diagonal
from vmip._operators.cluster.chunks import Chunks
from vmip._operators.cluster.moments import survey
from vmip._operators.composite import Gram
from vmip._operators.matrices import Dense
from vmip._operators.spectrum import inner
from vmip._regression.data import as_sample_weights

SMALL_GRAM = 2000  # features; up to here a tall sparse X is worth its dense Gram matrix


@dataclass
class RobustLoss:
    """A residual r = y − fit costs up to `above` for each unit over zero, and `below` under it."""

    above: float
    below: float
    rounded: bool  # as r²/2 between those slopes

    def slope(self, r: Array) -> Array:
        steep = r if self.rounded else np.where(r > 0, np.inf, -np.inf)
        return np.clip(steep, -self.below, self.above)

    def value(self, r: Array) -> Array:
        return self.slope(r) * (r - self.rounded * self.slope(r) / 2)

    def location(self, y: Array, weights: Array) -> float:
        """Return the best constant fit."""
        if not self.rounded or np.ptp(y) == 0:
            share = self.above / (self.above + self.below)
            return float(np.quantile(y, share, weights=weights, method="inverted_cdf"))
        ends = y.min(), y.max()
        return optimize.brentq(
            lambda c: inner(weights, self.slope(y - c)), *ends, xtol=1e-14 * np.ptp(y)
        )


@dataclass
class Fit:
    """A loss in the variables w, and then the intercept unless centring has removed it."""

    g: Kernel
    null_objective: float
    x_means: Array
    y_mean: float
    samples: int
    #: For a robust loss: X, and its rows' numbers as `PLQ` takes them.
    rows: tuple[Matrix, list[Any]] | None = None
    chunks: Chunks | None = None


def local_fit(
    X: Matrix, y: Array, loss: RobustLoss | None, sample_weight: ArrayLike | None, centred: bool
) -> Fit:
    """y is overwritten."""
    weights = as_sample_weights(sample_weight, len(y))
    y_mean = float(centre(y, weights)) if centred else 0.0
    if centred and loss is not None:
        middle = loss.location(y, weights)
        y_mean, y = y_mean + middle, y - middle
    with_ones = centred and (loss is not None or sparse.issparse(X))
    factors = np.sqrt(weights) if loss is None else None
    X, x_means = transformed(X, weights, centred, with_ones, factors)
    common = x_means, y_mean, len(y)
    if loss is None:
        return Fit(_squared_loss(X, np.sqrt(weights) * y), inner(weights, y * y / 2), *common)
    smoothing = loss.rounded / np.where(weights > 0, weights, 1.0)
    rows = X, [y, y, loss.above * weights, loss.below * weights, smoothing]
    null_objective = inner(weights, loss.value(y))
    return Fit(DiagonalQuadratic(X.shape[1], 0.0), null_objective, *common, rows=rows)


def remote_fit(chunks: Chunks, centred: bool) -> Fit:
    moments = survey(chunks, centred, False)
    remote, square = RemoteGram(chunks, moments), moments.squares[-1]
    g = QuadraticForm(remote.operator(), -moments.products[:-1, -1], 1.0)
    common = remote.means, moments.means[-1], chunks.samples
    return Fit(g, square / 2, *common, chunks=chunks)


def _squared_loss(X: Matrix, y: Array) -> Kernel:
    """Return ½ ‖Xw − y‖² less its value at zero."""
    operator, (samples, size) = as_operator(X, "X"), X.shape
    linear = -operator.rmatvec(y)
    if isinstance(operator, Diagonal) and operator.entries.all():
        return DiagonalQuadratic(size, operator.diagonal() ** 2, linear=linear)
    if (
        is_operator(X)
        or samples < size / 2
        or (sparse.issparse(X) and (size > SMALL_GRAM or X.nnz < 4 * size))
    ):
        return QuadraticForm(Gram(operator, 1.0), linear, 1.0)
    return QuadraticForm(Dense(densified(gram(X)), symmetric=True), linear, 1.0)
