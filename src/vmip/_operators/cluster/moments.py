"""Means and second moments of (X, y), from one pass."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, sparse

from vmip._base.memory import fits_in_memory
from vmip._base.types import Array, Matrix
from vmip._base.validate import as_real
from vmip._operators.cluster.chunks import Chunks, require_valid, worker_limits
from vmip._operators.design import as_design

WIDEST_GRAM = 5000  # features
GRAM_COPIES = 40  # that a worker must have room for: partial sums wait, and are added, by eights
RANK_TOLERANCE = 8 * np.finfo(float).eps  # times the order: a smaller pivot is rounding


@dataclass
class Moments:
    """Weighted means over the rows z = (x, y): of z if it is centred, and of its products.

    `products` has a row for each entry of z, and a column for each too, or for those of y alone.
    """

    weight: float
    means: Array
    squares: Array
    products: Array
    stored_bytes: float

    def __add__(self, other: "Moments") -> "Moments":
        """The rule of Chan, Golub and LeVeque, in which a large mean costs no digits."""
        weight = self.weight + other.weight
        share = other.weight / weight if other.weight else 0.0
        gap, spread = other.means - self.means, share * (1 - share)
        products = np.outer(spread * gap, gap[-self.products.shape[1] :])
        products += (1 - share) * self.products
        products += share * other.products
        return Moments(
            weight,
            self.means + share * gap,
            (1 - share) * self.squares + share * other.squares + spread * gap**2,
            products,
            self.stored_bytes + other.stored_bytes,
        )

    @property
    def nbytes(self) -> int:
        return self.means.nbytes + self.squares.nbytes + self.products.nbytes

    def equivalent_rows(self) -> Array:
        """Return a square array whose rows have the same mean products, by pivoted Cholesky."""
        order, norms = len(self.squares), np.sqrt(self.squares)
        inverse = 1 / np.where(norms > 0, norms, np.inf)
        unit = self.products * inverse * inverse[:, None]
        factor, pivots, rank, _ = linalg.lapack.dpstrf(unit, tol=order * RANK_TOLERANCE)
        rows = np.zeros((order, order), order="F")
        rows[:rank, pivots - 1] = np.triu(factor[:rank])
        return rows * (norms * order**0.5)


def is_tall(chunks: Chunks) -> bool:
    """Tell whether the Gram matrix is smaller than the data, and small enough to pass around."""
    entries = float(chunks.features) ** 2
    return (
        chunks.features <= min(chunks.samples, WIDEST_GRAM)
        and 8 * GRAM_COPIES * entries <= min(worker_limits())
        and fits_in_memory(6 * entries)
    )


def survey(chunks: Chunks, centred: bool, whole: bool) -> Moments:
    """Check the data, and return their moments: with the `whole` Gram matrix, or without."""
    moments: Moments = chunks.total(_chunk_moments, centred, whole)
    if not moments.weight:
        raise ValueError("sample_weight must have at least one weight above zero")
    if not np.isfinite(moments.squares.sum() + moments.weight):
        raise ValueError("X or y is too large for its squares to fit in float64; rescale it")
    return moments


def _chunk_moments(X: Matrix, y: Array, weights: Array, centred: bool, whole: bool) -> Moments:
    y = as_real(y, "y")
    require_valid(X, y, weights)
    weight, size = weights.sum(), X.shape[1] + y.shape[1]
    first = 0 if whole else X.shape[1]
    stored = X.data.nbytes + X.indices.nbytes if sparse.issparse(X) else X.nbytes
    if not weight:
        return Moments(0.0, np.zeros(size), np.zeros(size), np.zeros((size, size - first)), stored)
    Z = sparse.hstack([X, sparse.csc_array(y)]) if sparse.issparse(X) else np.hstack([X, y])
    design = as_design(Z, weights / weight, centred)
    with np.errstate(over="ignore", invalid="ignore"):
        means, squares = design.moments()
        residuals = np.ascontiguousarray((y - means[X.shape[1] :]).T * (weights / weight))
    products = design.gram_matrix() if whole else design.correlations(residuals).T
    return Moments(weight, means, squares, products, stored)


def column_variances(chunks: Chunks) -> Array:
    """Return those of X, whatever y holds."""
    return chunks.total(_moments_without_y).squares[:-1]


def _moments_without_y(X: Matrix, y: Array, weights: Array) -> Moments:
    return _chunk_moments(X, np.zeros((len(weights), 1)), weights, True, False)
