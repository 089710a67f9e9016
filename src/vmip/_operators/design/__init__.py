"""X with its column means taken off."""

import numpy as np
from scipy.sparse import diags_array, hstack, issparse
from scipy.sparse.linalg import LinearOperator

from vmip._base.types import Array, Matrix
from vmip._operators import as_operator
from vmip._operators.design.base import Design
from vmip._operators.design.by_rows import RowMajorDesign
from vmip._operators.design.dense import DenseDesign
from vmip._operators.design.implicit import ImplicitDesign
from vmip._operators.design.sparse import SparseDesign


def as_design(X: Matrix, weights: Array, centred: bool) -> Design:
    """Wrap X without a copy, for weights that sum to 1."""
    if isinstance(X, np.ndarray):
        return DenseDesign(X, weights, centred)
    if issparse(X) and X.format == "csr" and X.dtype == np.float32:
        design = RowMajorDesign(X, weights, centred)
        if not centred or design.longest < np.count_nonzero(weights):  # no column needs a shift
            return design
    if issparse(X):
        return SparseDesign(X.tocsc(), weights, centred)
    return ImplicitDesign(as_operator(X, "X"), weights, centred)


def as_rows(design: Design, factors: Array, with_ones: bool) -> tuple[Matrix, Array]:
    """Return diag(factors) [X − shifts, 1], as sparse or as implicit as X is, and the shifts."""
    X, (means, _), p = design.matrix, design.moments(), design.features
    shape = design.samples, p + with_ones
    if issparse(X):
        X = hstack([X, np.ones((design.samples, 1))], format="csc") if with_ones else X
        return (diags_array(factors) @ X).tocsc(), np.broadcast_to(design.offsets, p)
    if not isinstance(design, ImplicitDesign):
        rows = np.ones(shape)
        np.subtract(X, means, out=rows[:, :p])
        return np.multiply(rows, factors[:, None], out=rows), means

    def apply(v: Array) -> Array:
        return factors * (design.operator.matvec(v[:p]) - means @ v[:p] + v[p:].sum())

    def adjoint(u: Array) -> Array:
        return np.append(design.correlations(factors * u), [factors @ u] * with_ones)

    return LinearOperator(shape, apply, adjoint, dtype=float), means
