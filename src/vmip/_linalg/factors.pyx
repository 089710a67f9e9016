"""Factorizations of a symmetric matrix whose pattern is fixed and whose values change."""

cimport cython
from libc.math cimport isfinite

from vmip._linalg cimport cholesky
from vmip._linalg.workspace cimport load, view

import numpy as np
import qdldl
from scipy import sparse

# A multiply-add of blocked BLAS 3, in units of one entry streamed by BLAS 2.
BLOCKED_COST = 0.1


cdef class Factor(Workspace):
    """Fill `values`, call `decompose`, then `solve` any number of times."""

    def pack(self, matrix):
        """Lay out a symmetric matrix that fits the pattern as `values` expects it."""
        raise NotImplementedError

    def is_positive_definite(self, matrix):
        load(self.pack(matrix), self.stored, self.values)
        return self.decompose() and all([self.pivot(i) > 0 for i in range(self.size)])

    cdef int decompose(self) except -1 nogil:
        """Factor `values`, which may be overwritten. Returns 0 on a breakdown."""
        raise NotImplementedError

    cdef double pivot(self, Py_ssize_t i) noexcept nogil:
        """The entry of D in LDLᵀ that belongs to variable i."""
        return 0

    cdef void solve(self, double* x) noexcept nogil:
        pass


@cython.final
cdef class DenseFactor(Factor):
    """Cholesky of a positive definite matrix."""

    def __init__(self, Py_ssize_t size):
        cdef Py_ssize_t i
        self.size, self.stored = size, size * size
        self.solve_cost = <double>size * size
        self.factor_cost = self.solve_cost * (2 + BLOCKED_COST * size / 6)
        self.values = self.zeros(self.stored)
        self.diagonal = <Py_ssize_t*>self.allocate(size, sizeof(Py_ssize_t))
        for i in range(size):
            self.diagonal[i] = i * (size + 1)

    def pack(self, matrix):
        return (matrix.toarray() if sparse.issparse(matrix) else matrix).ravel(order="K")

    cdef int decompose(self) except -1 nogil:
        return cholesky.factor(self.size, self.values, self.size)

    cdef double pivot(self, Py_ssize_t i) noexcept nogil:
        return self.values[self.diagonal[i]] * self.values[self.diagonal[i]]

    cdef void solve(self, double* x) noexcept nogil:
        cholesky.solve(self.size, self.values, self.size, x)


@cython.final
cdef class BandedFactor(Factor):
    """LDLᵀ of a narrow band, stored by rows: `width` entries of L, then 1/D.

    LAPACK's banded Cholesky calls BLAS for each column, which dominates at these widths.
    """

    def __init__(self, Py_ssize_t size, Py_ssize_t width):
        cdef Py_ssize_t i
        self.size, self.width, self.stored = size, width, size * (width + 1)
        self.solve_cost = 2 * self.stored + 16 * size  # each row waits for the one before
        self.factor_cost = self.solve_cost + self.stored * width
        self.values = self.zeros(self.stored)
        self.diagonal = <Py_ssize_t*>self.allocate(size, sizeof(Py_ssize_t))
        for i in range(size):
            self.diagonal[i] = (i + 1) * (width + 1) - 1

    def pack(self, matrix):
        band = np.zeros((self.size, self.width + 1))
        for offset in range(self.width + 1):
            band[offset:, self.width - offset] = matrix.diagonal(-offset)
        return band.ravel()

    cdef int decompose(self) except -1 nogil:
        cdef Py_ssize_t width = self.width, first, i, j, k
        cdef double entry, pivot
        cdef double* row
        cdef double* above
        for i in range(self.size):
            first, row = max(i - width, 0), self.values + (i + 1) * width  # row[j] is (i, j)
            for j in range(first + 1, i):
                above, entry = self.values + (j + 1) * width, row[j]
                for k in range(first, j):
                    entry -= row[k] * above[k]
                row[j] = entry
            pivot = row[i]
            for j in range(first, i):
                entry = row[j] * self.values[(j + 1) * width + j]
                pivot -= entry * row[j]
                row[j] = entry
            row[i] = 1 / pivot
            if not isfinite(row[i]):
                return False
        return True

    cdef double pivot(self, Py_ssize_t i) noexcept nogil:
        return 1 / self.values[self.diagonal[i]]

    cdef void solve(self, double* x) noexcept nogil:
        cdef Py_ssize_t width = self.width, i, j
        cdef double entry
        cdef double* row
        for i in range(self.size):
            row, entry = self.values + (i + 1) * width, x[i]
            for j in range(max(i - width, 0), i):
                entry -= row[j] * x[j]
            x[i] = entry
        for i in range(self.size - 1, -1, -1):
            entry = x[i] * self.values[(i + 1) * width + i]
            for j in range(min(i + width, self.size - 1), i, -1):
                entry -= self.values[(j + 1) * width + i] * x[j]
            x[i] = entry


@cython.final
cdef class SparseFactor(Factor):
    """LDLᵀ of a sparse quasi-definite matrix. QDLDL orders and factors; solves need no GIL."""

    def __init__(self, pattern):
        cdef Py_ssize_t i
        self.size = pattern.shape[0]
        upper = sparse.triu(abs(pattern) + sparse.eye_array(self.size), format="csc")
        upper.sum_duplicates()
        self.upper, self.stored = sparse.csc_matrix(upper), upper.nnz
        self.values = self.zeros(self.stored)
        self.diagonal = self.hold_offsets(upper.indptr[1:] - 1)
        self.permuted, self.pivots = self.zeros(self.size), self.zeros(self.size)

        # The analysis needs numbers; the identity's cannot break down.
        for i in range(self.size):
            self.values[self.diagonal[i]] = 1
        self.upper.data = view(self.values, self.stored)
        self.library = qdldl.Solver(self.upper, upper=True)
        lower, _, order = self.library.factors()
        self.starts, self.rows = self.hold_offsets(lower.indptr), self.hold_indices(lower.indices)
        self.order, self.position = self.hold_indices(order), self.hold_indices(np.argsort(order))
        self.entries = self.zeros(lower.nnz)
        self.solve_cost = 4.0 * lower.nnz + 16 * self.size
        self.factor_cost = 10 * self.solve_cost + 2 * np.sum(np.diff(lower.indptr) ** 2.0)

    def pack(self, matrix):
        part = sparse.triu(matrix, format="coo")
        part.eliminate_zeros()
        columns = np.repeat(np.arange(self.size), np.diff(self.upper.indptr))
        places = np.searchsorted(
            columns * self.size + self.upper.indices,
            part.col.astype(np.int64) * self.size + part.row,
        )
        return np.bincount(places, part.data, minlength=self.stored)

    cdef int decompose(self) except -1 nogil:
        with gil:
            return self._decompose()

    cdef int _decompose(self) except -1:
        self.library.update(self.upper, upper=True)
        lower, pivots, _ = self.library.factors()
        load(lower.data, self.starts[self.size], self.entries)
        load(pivots, self.size, self.pivots)
        return np.all(np.isfinite(pivots) & (pivots != 0))

    cdef double pivot(self, Py_ssize_t i) noexcept nogil:
        return self.pivots[self.position[i]]

    cdef void solve(self, double* x) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double entry
        cdef double* z = self.permuted
        for j in range(self.size):
            z[j] = x[self.order[j]]
        for j in range(self.size):
            entry = z[j]
            for k in range(self.starts[j], self.starts[j + 1]):
                z[self.rows[k]] -= self.entries[k] * entry
        for j in range(self.size - 1, -1, -1):
            entry = z[j] / self.pivots[j]
            for k in range(self.starts[j], self.starts[j + 1]):
                entry -= self.entries[k] * z[self.rows[k]]
            z[j] = x[self.order[j]] = entry
