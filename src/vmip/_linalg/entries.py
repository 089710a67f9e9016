"""A matrix as a list of entries: COO, without the cost of SciPy's checks."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from vmip._base.types import Array, Indices, Matrix


class Entries(NamedTuple):
    data: Array
    row: Indices
    col: Indices
    shape: tuple[int, int]


def entries_of(matrix: Matrix) -> Entries:
    if isinstance(matrix, Entries):
        return matrix
    if sparse.issparse(matrix) and matrix.format in ("csr", "csc"):
        starts = matrix.indptr
        lines = np.repeat(np.arange(len(starts) - 1, dtype=np.intc), starts[1:] - starts[:-1])
        where = (lines, matrix.indices) if matrix.format == "csr" else (matrix.indices, lines)
        return Entries(matrix.data, where[0], where[1], matrix.shape)
    own = matrix.tocoo(copy=False) if sparse.issparse(matrix) else sparse.coo_array(matrix)
    return Entries(own.data, own.row, own.col, own.shape)
