"""What an explicit matrix's pattern allows, and the products that factorizations start from."""

import numpy as np
from scipy import sparse

from vmip._base.memory import require_memory
from vmip._base.scan import dense_diagonal
from vmip._base.types import Array, Matrix
from vmip._linalg.blas import dense_gram
from vmip._linalg.entries import entries_of

DENSE_SHARE = 0.2  # of nonzeros, from which dense storage costs little more


def densified(matrix: Matrix) -> Array:
    return matrix if isinstance(matrix, np.ndarray) else matrix.toarray()


def diagonal_of(matrix: Matrix) -> Array | None:
    """Return the diagonal of a square matrix that has nothing else."""
    if matrix.shape[0] != matrix.shape[1]:
        return None
    if isinstance(matrix, np.ndarray):
        return dense_diagonal(np.asarray(matrix, float))
    if matrix.nnz > matrix.shape[0]:
        return None
    diagonal = matrix.diagonal()
    return diagonal if np.count_nonzero(diagonal) == matrix.nnz else None


def gram(matrix: Matrix, scale: float = 1.0) -> Matrix:
    """Return scale · matrixᵀ matrix."""
    if sparse.issparse(matrix):
        return sparse.csc_array(matrix.T @ matrix) * scale
    size = matrix.shape[1]
    require_memory(size**2, f"a dense {size} × {size} matrix")
    if matrix.size == 0:
        return np.zeros((size, size))
    return dense_gram(matrix, scale)


def add(first: Matrix, second: Matrix) -> Matrix:
    """Return the sum, which is sparse if both terms are."""
    total = first + second
    return sparse.csc_array(total) if sparse.issparse(total) else np.asarray(total)


def row_counts(matrix: Matrix) -> Array:
    """Return the number of stored entries in each row."""
    if not sparse.issparse(matrix):
        return np.full(matrix.shape[0], float(matrix.shape[1]))
    if matrix.format == "csr":
        return np.diff(matrix.indptr).astype(float)
    return np.bincount(matrix.indices, minlength=matrix.shape[0]).astype(float)


def column_squares(matrix: Matrix) -> Array:
    """Return the squared norm of each column."""
    if sparse.issparse(matrix):
        return np.asarray(matrix.power(2).sum(axis=0)).ravel()
    return np.einsum("ij,ij->j", matrix, matrix)


def absolute_row_sums(matrix: Matrix) -> Array:
    if not sparse.issparse(matrix):
        return np.abs(matrix).sum(axis=1)
    entries = entries_of(matrix)
    return np.bincount(entries.row, np.abs(entries.data), matrix.shape[0]).astype(float)


def bandwidth(matrix: Matrix) -> int:
    """Return the largest |i − j| among a sparse matrix's entries."""
    entries = entries_of(matrix)
    return int(np.abs(entries.row - entries.col).max(initial=0))
