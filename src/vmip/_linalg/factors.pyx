"""Factorizations of a symmetric matrix whose pattern is fixed and whose values change."""

cimport cython
from libc.math cimport fabs, isfinite

from vmip._linalg cimport blas, cholesky, costs
from vmip._linalg.workspace cimport address, load, to_array

import numpy as np

cpdef enum:
    WIDEST_BAND = 12  # wider bands are mostly zeros, and go to the sparse factorization


cdef class Factor(Workspace):
    """Fill `values`, call `decompose`, then `solve` any number of times."""

    def pack(self, matrix):
        """Lay out a symmetric matrix that fits the pattern as `values` expects it."""
        raise NotImplementedError

    def is_positive_definite(self, matrix):
        cdef bint factored
        load(self.pack(matrix), self.stored, self.values)
        with nogil:
            factored = self.decompose()
        return factored and all([self.pivot(i) > 0 for i in range(self.size)])

    def solved(self, matrix, rhs):
        """Return matrix⁻¹ rhs and the pivots, or None on a breakdown. It is for tests."""
        load(self.pack(matrix), self.stored, self.values)
        if not self.decompose():
            return None
        x = np.array(rhs, float)
        self.solve(address(x, self.size))
        return x, np.array([self.pivot(i) for i in range(self.size)])

    cdef int decompose(self) except -1 nogil:
        """Factor `values`, which may be overwritten. Returns 0 on a breakdown."""
        raise NotImplementedError

    cdef double pivot(self, Py_ssize_t i) noexcept nogil:
        """The entry of D in LDLᵀ that belongs to variable i."""
        return 0

    cdef void solve(self, double* x) noexcept nogil:
        pass


def is_dense_semidefinite(matrix, double share, double rounding):
    """Tell whether a symmetric array is positive definite with a margin on its diagonal.

    That is a `share` of each entry, and `rounding` of the largest. A dominant diagonal suffices.
    """
    cdef Py_ssize_t n = len(matrix), i, j
    cdef const double* P = address(matrix, n * n)
    cdef double largest = 0, total
    cdef bint definite
    for i in range(n):
        largest = max(largest, fabs(P[i * (n + 1)]))
    for i in range(n):  # Gershgorin's discs
        total = 0
        for j in range(n):
            total += fabs(P[i * n + j])
        if total > (2 + share) * P[i * (n + 1)] + rounding * largest:
            break
    else:
        return True
    factor = to_array(P, n * n)
    cdef double* L = address(factor, n * n)
    for i in range(n):
        L[i * (n + 1)] += share * fabs(L[i * (n + 1)]) + rounding * largest
    with nogil:
        definite = cholesky.factor_interruptibly(n, L, n)
    return definite


@cython.final
cdef class BandedFactor(Factor):
    """LDLᵀ of a narrow band, stored by rows: `width` entries of L, then 1/D.

    LAPACK's banded Cholesky calls BLAS for each column, which dominates at these widths.
    """

    def __init__(self, Py_ssize_t size, Py_ssize_t width):
        cdef Py_ssize_t i
        if width > WIDEST_BAND:
            raise ValueError(f"a band is at most {WIDEST_BAND} wide, not {width}")
        self.size, self.width, self.stored = size, width, size * (width + 1)
        self.solve_cost = costs.substitution(size, self.stored)
        self.factor_cost = self.solve_cost + self.stored * width
        self.values = self.zeros(self.stored + 2 * width * (width + 1)) + width * (width + 1)
        self.diagonal = <Py_ssize_t*>self.allocate(size, sizeof(Py_ssize_t))
        for i in range(size):
            self.diagonal[i] = (i + 1) * (width + 1) - 1

    def pack(self, matrix):
        band = np.zeros((self.size, self.width + 1))
        for offset in range(min(self.width + 1, self.size)):
            band[offset:, self.width - offset] = matrix.diagonal(-offset)
        return band.ravel()

    cdef int decompose(self) except -1 nogil:
        # With the width a constant, the compiler unrolls the short loops.
        if self.width == 2:
            return _decompose_band(self.size, 2, self.values)
        if self.width == 3:
            return _decompose_band(self.size, 3, self.values)
        if self.width == 4:
            return _decompose_band(self.size, 4, self.values)
        return _decompose_band(self.size, self.width, self.values)

    cdef double pivot(self, Py_ssize_t i) noexcept nogil:
        return 1 / self.values[self.diagonal[i]]

    cdef void solve(self, double* x) noexcept nogil:
        if self.width == 0:
            blas.multiply(self.size, self.values, x, x)
        elif self.width == 1:
            _solve_band(self.size, 1, self.values, x)
        elif self.width == 2:
            _solve_band(self.size, 2, self.values, x)
        elif self.width == 3:
            _solve_band(self.size, 3, self.values, x)
        elif self.width == 4:
            _solve_band(self.size, 4, self.values, x)
        else:
            _solve_band(self.size, self.width, self.values, x)


cdef inline bint _decompose_band(Py_ssize_t n, Py_ssize_t width, double* band) noexcept nogil:
    # row[k] is the entry (i, i − width + k). The rows before the first are zeros.
    cdef Py_ssize_t i, j, k
    cdef double entry, pivot, total = 0
    cdef double* row
    cdef double* above
    for i in range(n):
        row = band + i * (width + 1)
        pivot = row[width]
        for j in range(1, width):
            above = row + (j - width) * (width + 1)
            for k in range(j):
                row[j] -= row[k] * above[width - j + k]
        for j in range(width):
            entry = row[j] * row[(j - width) * (width + 1) + width]
            pivot -= entry * row[j]
            row[j] = entry
        row[width] = 1 / pivot
        total += row[width]
    return isfinite(total)


cdef inline void _solve_band(
    Py_ssize_t n, Py_ssize_t width, const double* band, double* x
) noexcept nogil:
    cdef double[WIDEST_BAND + 1] window  # the last results, so that they stay in registers
    cdef Py_ssize_t i, k
    cdef double entry
    for k in range(width):
        window[k] = 0
    for i in range(n):
        entry = x[i]
        for k in range(width):
            entry -= band[i * (width + 1) + k] * window[k]
        window[width] = x[i] = entry
        for k in range(width):
            window[k] = window[k + 1]
    for k in range(width):
        window[k] = 0
    for i in range(n - 1, -1, -1):
        entry = x[i] * band[i * (width + 1) + width]
        for k in range(width):
            entry -= band[(i + width - k) * (width + 1) + k] * window[k]
        window[width] = x[i] = entry
        for k in range(width):
            window[k] = window[k + 1]
