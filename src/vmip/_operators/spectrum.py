"""Sizes of an operator, measured by products."""

from collections.abc import Callable

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigsh

from vmip._base.types import Array
from vmip._operators.base import Operator

SMALL = 24  # up to this order, forming the matrix takes no more products than Lanczos
ROUGH_TOLERANCE = 1e-2
LANCZOS_STEPS = 20
PROBES, NOISE = 6, 30  # a mean of so many squares is seldom off by that factor
RANK_TOLERANCE = 1e-10  # of a sketch's largest eigenvalue; the smaller ones are rounding
TIGHT_ORDER = 5000  # beyond this, clustered eigenvalues make a tight value too expensive


def probe(size: int, seed: int = 0) -> Array:
    """Return a fixed vector with no structure, and with entries of mean square 1."""
    return np.random.default_rng(seed).uniform(-(3**0.5), 3**0.5, size)


def inner(u: Array, v: Array) -> float:
    """Return uᵀv without waking NumPy's BLAS threads."""
    return float(np.einsum("i,i", u, v))


def norm(v: Array) -> float:
    return inner(v, v) ** 0.5


def mean_eigenvalue(symmetric: Operator) -> float:
    diagonal = symmetric.diagonal()
    if diagonal is not None:
        return float(diagonal.mean())
    v = probe(symmetric.rows)
    return inner(v, symmetric.matvec(v)) / inner(v, v)


def mean_gain(operator: Operator) -> float:
    """Return the root mean square of the columns' norms, or 1 for a zero operator."""
    squares = operator.column_squares()
    if squares is not None:
        return float(squares.mean()) ** 0.5 or 1.0
    v = probe(operator.columns)
    return norm(operator.matvec(v)) / norm(v) or 1.0


def estimated_squares(product: Callable[[Array], Array], size: int) -> Array:
    """Estimate the squared norm of each row of a matrix, from its products with a few probes.

    Only a row that stands far out keeps its own estimate: among the rest, it is mostly noise.
    """
    squares = np.mean([product(probe(size, seed)) ** 2 for seed in range(PROBES)], axis=0)
    middle = np.median(squares)
    alike = (squares <= NOISE * middle) & (squares >= middle / NOISE)
    return np.where(alike, squares[alike].mean() if alike.any() else 0.0, squares)


def estimated_column_squares(operator: Operator) -> Array:
    squares = operator.column_squares()
    return estimated_squares(operator.rmatvec, operator.rows) if squares is None else squares


def largest_eigenvalue(apply: Callable[[Array], Array], size: int, *, tight: bool) -> float:
    """Return λ_max of a positive semidefinite map: to rounding, or a slightly larger value."""
    if size <= SMALL:
        matrix = np.array([apply(column) for column in np.eye(size)])
        return max(float(linalg.eigvalsh(matrix)[-1]), 0.0)
    start = apply(probe(size))
    scale = norm(start) / size**0.5  # ARPACK's test is absolute for small eigenvalues
    if scale == 0:
        return 0.0
    operator = LinearOperator((size, size), lambda v: apply(v) / scale, dtype=float)
    if tight and size <= TIGHT_ORDER:
        try:
            return scale * float(eigsh(operator, 1, v0=start, tol=1e-13, maxiter=100)[0][0])
        except ArpackNoConvergence:
            pass
    value = eigsh(operator, 1, v0=start, ncv=10, tol=ROUGH_TOLERANCE)[0][0]
    return scale * float(value) * (1 + 2 * ROUGH_TOLERANCE)


def extreme_ritz_values(symmetric: Operator) -> tuple[float, float]:
    """Return two values inside the spectrum's range and near its ends, at a fixed small cost."""
    diagonal, off_diagonal = [], [0.0]
    v = probe(symmetric.rows)
    previous, v = np.zeros_like(v), v / norm(v)
    for _ in range(min(LANCZOS_STEPS, symmetric.rows)):
        w = symmetric.matvec(v) - off_diagonal[-1] * previous
        diagonal.append(inner(v, w))
        w -= diagonal[-1] * v
        off_diagonal.append(norm(w))
        if off_diagonal[-1] <= 1e-6 * max(map(abs, diagonal)):
            break
        previous, v = v, w / off_diagonal[-1]
    values = linalg.eigvalsh_tridiagonal(diagonal, off_diagonal[1:-1])
    return float(values[0]), float(values[-1])


def nystrom(semidefinite: Operator, diagonal: Array, rank: int) -> Array:
    """Return F of at most this many rows, with FᵀF below the matrix and near its leading part.

    This is the randomized Nyström approximation, taken where the `diagonal` is 1.
    """
    roots = np.sqrt(np.where(diagonal > 0, diagonal, diagonal.max() or 1.0))
    probes = np.array([probe(len(roots), seed) / roots for seed in range(rank)])
    images = np.array([semidefinite.matvec(v) for v in probes])
    values, vectors = linalg.eigh(linalg.blas.dgemm(1.0, probes.T, images.T, trans_a=True))
    kept = values > RANK_TOLERANCE * values[-1]
    return linalg.blas.dgemm(1.0, vectors[:, kept] / np.sqrt(values[kept]), images, trans_a=True)
