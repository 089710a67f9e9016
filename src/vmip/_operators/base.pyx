"""The operator seam: apply, adjoint, and what is known of the structure."""

cimport cython
from libc.math cimport fabs

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address

import numpy as np
from scipy import sparse

from vmip._base.memory import require_memory
from vmip._base.scan import extremes
from vmip._linalg import structure
from vmip._linalg.entries import Entries


cdef class Operator(Workspace):
    """A linear map K. Its input and output never overlap."""

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        """out = Kx."""
        raise NotImplementedError

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        """out = Kᵀy; by default K is symmetric."""
        return self.apply(y, out)

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        """out = |K| |x|, or the same with Kᵀ: the size of the terms that a product sums."""
        raise NotImplementedError

    cdef int gram_diagonal(self, const double* weights, double* out) except -1 nogil:
        """out = the diagonal of Kᵀ diag(weights) K."""
        raise NotImplementedError

    def weighted_squares(self, weights):
        """Return the diagonal of Kᵀ diag(weights) K."""
        out = np.empty(self.columns)
        self.gram_diagonal(address(weights, self.rows), address(out, self.columns))
        return out

    @property
    def shape(self):
        return self.rows, self.columns

    def matvec(self, x):
        x, out = np.ascontiguousarray(x, dtype=float), np.empty(self.rows)
        self.apply(address(x, self.columns), address(out, self.rows))
        return out

    def rmatvec(self, y):
        y, out = np.ascontiguousarray(y, dtype=float), np.empty(self.columns)
        self.adjoint(address(y, self.rows), address(out, self.columns))
        return out

    @property
    def explicit(self):
        """Whether `matrix` needs no products."""
        return False

    def opaque_parts(self):
        """Return the operators inside that are known only through products."""
        return []

    def matrix(self):
        """Return K as an array. By default that takes a product for each row or each column."""
        require_memory(self.rows * self.columns, "forming the matrix of an operator")
        lines, tall = min(self.rows, self.columns), self.rows >= self.columns
        matrix = np.empty((lines, max(self.rows, self.columns)))
        for line in range(lines):
            matrix[line] = (self.matvec if tall else self.rmatvec)(np.eye(1, lines, line))
        return matrix.T if tall else matrix

    def parts(self):
        """Return K as matrices that do not overlap, each with its first row and first column."""
        return [(self.matrix(), 0, 0)]

    def diagonal(self):
        """Return the diagonal of a square K, or None if it is not known."""
        return np.array(self.matrix().diagonal()) if self.explicit else None

    def column_squares(self):
        """Return the diagonal of KᵀK, or None if it is not known."""
        return structure.column_squares(self.matrix()) if self.explicit else None

    def has_diagonal_gram(self):
        """Tell whether KᵀK is known to be diagonal."""
        return False


@cython.final
cdef class Diagonal(Operator):
    """diag(entries), where one number stands for a multiple of the identity."""

    def __init__(self, entries, Py_ssize_t size):
        entries = np.asarray(entries, dtype=float)
        low, high = extremes(entries)
        if entries.ndim and low == high:
            entries = np.array(entries[0])
        self.rows = self.columns = size
        self.cost, self.entries = size, entries
        if entries.ndim:
            self.factors = self.filled(entries, size)
        else:
            self.factor = entries

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        if self.factors:
            blas.multiply(self.rows, self.factors, x, out)
        else:
            blas.scaled(self.rows, self.factor, x, out)
        return 0

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.apply(x, out)
        for i in range(self.rows):
            out[i] = fabs(out[i])
        return 0

    cdef int gram_diagonal(self, const double* weights, double* out) except -1 nogil:
        self.apply(weights, out)
        return self.apply(out, out)

    @property
    def explicit(self):
        return True

    def matrix(self):
        steps = np.arange(self.rows + 1, dtype=np.intc)
        return sparse.csr_array((self.diagonal(), steps[:self.rows], steps), (self.rows, self.rows))

    def parts(self):
        steps = np.arange(self.rows, dtype=np.intc)
        return [(Entries(self.diagonal(), steps, steps, self.shape), 0, 0)]

    def diagonal(self):
        return np.full(self.rows, self.entries)

    def column_squares(self):
        return np.full(self.rows, self.entries**2)

    def has_diagonal_gram(self):
        return True
