"""Tests of definiteness that allow for rounding."""

import numpy as np
from scipy import linalg, sparse

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_symmetric, is_operator
from vmip._linalg.factors import WIDEST_BAND, BandedFactor, is_dense_semidefinite
from vmip._linalg.structure import absolute_row_sums, add, bandwidth, densified
from vmip._linalg.supernodal import SparseFactor
from vmip._linalg.symbolic import Analysis
from vmip._operators import as_operator
from vmip._operators.spectrum import extreme_ritz_values

# A matrix whose entries were printed to six digits has eigenvalues this far below zero.
PRINTED = 5e-5
ROUNDING = 1e-12
SMALL_ORDER = 250  # up to here, a dense factorization costs less than a sparse analysis
MOST_WORK = 2e9  # multiply-adds of a sparse factorization that is only a check


def is_positive_definite(matrix: Matrix) -> bool:
    """For a matrix that is too expensive to factor, only Lanczos's evidence counts."""
    if (2 * matrix.diagonal() > absolute_row_sums(matrix)).all():  # Gershgorin
        return True
    found = _factors(matrix)
    return extreme_ritz_values(as_operator(matrix, "T"))[0] > 0 if found is None else found


def _factors(matrix: Matrix) -> bool | None:
    """Tell whether an explicit matrix has a Cholesky factor, unless that is too expensive."""
    if (matrix.diagonal() <= 0).any():
        return False
    if not sparse.issparse(matrix) or matrix.shape[0] <= SMALL_ORDER:
        return linalg.lapack.dpotrf(densified(matrix), lower=1, clean=0)[1] == 0
    if (width := bandwidth(matrix)) <= WIDEST_BAND:
        return BandedFactor(matrix.shape[0], width).is_positive_definite(matrix)
    analysis = Analysis(matrix)
    return (
        SparseFactor(analysis).is_positive_definite(matrix) if analysis.work < MOST_WORK else None
    )


def is_semidefinite(matrix: Matrix, slack: float = PRINTED, scale: Array | None = None) -> bool:
    """Tell whether matrix + slack · diag(scale) is positive definite; the scale is its diagonal.

    For an operator, or a matrix that is too expensive to factor, only Lanczos's evidence counts.
    """
    if isinstance(matrix, np.ndarray) and scale is None:
        return is_dense_semidefinite(np.ascontiguousarray(matrix), slack, ROUNDING)
    if not is_operator(matrix):
        diagonal = np.array(matrix.diagonal())
        scale = np.abs(diagonal) if scale is None else scale
        margin = slack * scale + ROUNDING * scale.max(initial=0.0)
        if (2 * diagonal + margin >= absolute_row_sums(matrix)).all():  # Gershgorin
            return True
        if (found := _factors(add(matrix, sparse.diags_array(margin)))) is not None:
            return found
    low, high = extreme_ritz_values(as_operator(matrix, "P", symmetric=True))
    return low >= -slack * high


def as_convex(value: MatrixLike, name: str) -> Matrix:
    """Return a validated, symmetric, positive semidefinite matrix."""
    matrix = as_symmetric(value, name)
    if not is_semidefinite(matrix):
        raise ValueError(f"{name} is not positive semidefinite, so the problem is not convex")
    return matrix
