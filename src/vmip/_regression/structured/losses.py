"""The data's part in a structured regression: a quadratic g, or rows of their own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from vmip._base.types import Array, Matrix
from vmip._base.validate import as_number, as_positive
from vmip._kernels.base import Kernel
from vmip._kernels.chunked import RemoteGram
from vmip._kernels.losses import huber_terms
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kernels.smooth import QuadraticForm
from vmip._linalg.centring import centre
from vmip._linalg.structure import diagonal_of
from vmip._operators import as_operator
from vmip._operators.base import Diagonal
from vmip._operators.cluster.chunks import Chunks
from vmip._operators.cluster.moments import survey
from vmip._operators.composite import Gram
from vmip._operators.design import Design, as_design, as_rows
from vmip._operators.matrices import Dense
from vmip._operators.spectrum import inner
from vmip._regression.data import as_sample_weights

SMALL_GRAM = 2000  # features; up to here a tall sparse X is worth its dense Gram matrix
SPARSE_COLUMN = 4  # entries; with fewer in each column, the Gram matrix is sparse too


@dataclass
class RobustLoss:
    """A residual r = y − fit costs up to `above` for each unit over zero, and `below` under it."""

    above: float
    below: float
    rounded: bool  # as r²/2 between those slopes

    @classmethod
    def quantile(cls, quantile: float) -> "RobustLoss":
        quantile = as_number(quantile, "quantile", 0, 1, "()")
        return cls(quantile, 1 - quantile, rounded=False)

    @classmethod
    def huber(cls, delta: float) -> "RobustLoss":
        return cls(as_positive(delta, "delta"), float(delta), rounded=True)

    def terms(self, r: Array) -> Array:
        """Return the value and the slope at each residual."""
        return huber_terms(r, self.below, self.above, self.rounded)

    def location(self, y: Array, weights: Array) -> float:
        """Return the best constant fit."""
        if not self.rounded or np.ptp(y) == 0:
            share = self.above / (self.above + self.below)
            return float(np.quantile(y, share, weights=weights, method="inverted_cdf"))
        ends = y.min(), y.max()
        return optimize.brentq(
            lambda c: inner(weights, self.terms(y - c)[1]), *ends, xtol=1e-14 * np.ptp(y)
        )


@dataclass
class DataTerm:
    """A loss in the variables w, and then the intercept unless centring has removed it."""

    g: Kernel
    null_objective: float
    x_means: Array
    y_mean: float
    #: For a robust loss: X, and its rows' numbers as `PLQ` takes them.
    rows: tuple[Matrix, list[Any]] | None = None
    chunks: Chunks | None = None


def local_term(
    X: Matrix, y: Array, loss: RobustLoss | None, sample_weight: ArrayLike | None, centred: bool
) -> DataTerm:
    """y is overwritten."""
    weights = as_sample_weights(sample_weight, len(y))
    y_mean = float(centre(y, weights)) if centred else 0.0
    if centred and loss is not None:
        middle = loss.location(y, weights)
        y_mean, y = y_mean + middle, y - middle
    design = as_design(X, weights, centred)
    if loss is None:
        g, x_means = _squared_loss(design, y, weights, centred)
        return DataTerm(g, inner(weights, y * y / 2), x_means, y_mean)
    X, x_means = as_rows(design, np.ones(len(y)), centred)
    smoothing = loss.rounded / np.where(weights > 0, weights, 1.0)
    rows = X, [y, y, loss.above * weights, loss.below * weights, smoothing]
    g, null_objective = DiagonalQuadratic(X.shape[1], 0.0), inner(weights, loss.terms(y)[0])
    return DataTerm(g, null_objective, x_means, y_mean, rows=rows)


def remote_term(chunks: Chunks, centred: bool) -> DataTerm:
    moments = survey(chunks, centred, False)
    remote, square = RemoteGram(chunks, moments), moments.squares[-1]
    g = QuadraticForm(remote.operator(), -moments.products[:-1, -1], 1.0)
    return DataTerm(g, square / 2, remote.means, moments.means[-1], chunks=chunks)


def _squared_loss(design: Design, y: Array, weights: Array, centred: bool) -> tuple[Kernel, Array]:
    """Return the mean of ½ (Xw − y)² less its value at zero, and the shifts of the columns."""
    X, size = design.matrix, design.features
    scarce = sparse.issparse(X) and (size > SMALL_GRAM or X.nnz < SPARSE_COLUMN * size)
    diagonal = X is not None and not centred and diagonal_of(X) is not None
    if not (X is None or scarce or diagonal or 2 * design.samples < size):
        means, hessian = design.moments()[0], Dense(design.gram_matrix(), symmetric=True)
        return QuadraticForm(hessian, -design.correlations(weights * y), 1.0), means
    X, shifts = as_rows(design, np.sqrt(weights), centred and sparse.issparse(X))
    root = as_operator(X, "X")
    linear = -root.rmatvec(np.sqrt(weights) * y)
    if isinstance(root, Diagonal) and root.entries.all():
        return DiagonalQuadratic(size, root.diagonal() ** 2, linear=linear), shifts
    return QuadraticForm(Gram(root, 1.0), linear, 1.0), shifts
