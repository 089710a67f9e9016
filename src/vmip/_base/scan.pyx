"""Checks of input in one pass, where NumPy and SciPy would cost more than a small solve."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite, sqrt

import numpy as np

cnp.import_array()

cdef enum:
    SHORT = 2000  # entries that a plain loop reads in the time of a call to NumPy


cdef inline const double* entries(value) noexcept:
    """Return those of a short, contiguous float64 array, and NULL for anything else."""
    if (
        cnp.PyArray_CheckExact(value)
        and cnp.PyArray_TYPE(value) == cnp.NPY_DOUBLE
        and cnp.PyArray_ISCARRAY_RO(value)
        and cnp.PyArray_SIZE(value) <= SHORT
    ):
        return <const double*>cnp.PyArray_DATA(value)
    return NULL


def extremes(array):
    """Return the least and the largest entry. Both are NaN if any is."""
    cdef const double* x = entries(array)
    cdef double low = INFINITY, high = -INFINITY
    cdef Py_ssize_t i
    if not x:
        return array.min(initial=low), array.max(initial=high)
    for i in range(cnp.PyArray_SIZE(array)):
        if x[i] != x[i]:
            return x[i], x[i]
        low, high = min(low, x[i]), max(high, x[i])
    return low, high


def finite_copy(value, size):
    """Return a copy of a short, finite float64 vector of this size; and for anything else, None."""
    cdef const double* x = entries(value)
    cdef Py_ssize_t i
    if not x or cnp.PyArray_NDIM(value) != 1 or size != cnp.PyArray_SIZE(value):
        return None
    for i in range(cnp.PyArray_SIZE(value)):
        if not isfinite(x[i]):
            return None
    return cnp.PyArray_NewCopy(value, cnp.NPY_CORDER)


def is_symmetric(matrix):
    """Tell whether a square, canonical CSR or CSC array stores exactly what its transpose does."""
    cdef const Py_ssize_t[::1] starts = matrix.indptr.astype(np.intp)
    cdef const int[::1] indices = np.ascontiguousarray(matrix.indices, np.intc)
    cdef const double[::1] values = matrix.data
    cdef Py_ssize_t[::1] cursors = matrix.indptr.astype(np.intp)
    cdef Py_ssize_t line, other, mirror, k
    for line in range(len(starts) - 1):
        for k in range(starts[line], starts[line + 1]):
            other = indices[k]
            mirror = cursors[other]
            if mirror == starts[other + 1] or indices[mirror] != line:
                return False
            if values[mirror] != values[k]:
                return False
            cursors[other] += 1
    return True


def symmetrized(cnp.ndarray matrix, double tolerance):
    """Return the symmetric matrix that a square, contiguous array stands for; or else None.

    It may be one triangle, or entry (i, j) may miss its mirror by the tolerance times
    |Pᵢⱼ| + √|PᵢᵢPⱼⱼ|, which scales with the variables as it does.
    """
    cdef const double* P = <const double*>cnp.PyArray_DATA(matrix)
    cdef Py_ssize_t n = cnp.PyArray_DIM(matrix, 0), i, j
    cdef bint exact = True, lower = False, upper = False
    cdef double below, above, size
    for i in range(n):
        for j in range(i):
            exact &= P[i * n + j] == P[j * n + i]
    if exact:
        return matrix
    for i in range(n):
        for j in range(i):
            lower, upper = lower | (P[i * n + j] != 0), upper | (P[j * n + i] != 0)
    whole = cnp.PyArray_NewCopy(matrix, cnp.NPY_ANYORDER)
    cdef double* out = <double*>cnp.PyArray_DATA(whole)
    for i in range(n):
        for j in range(i):
            below, above = P[i * n + j], P[j * n + i]
            size = min(fabs(below), fabs(above)) + sqrt(fabs(P[i * (n + 1)] * P[j * (n + 1)]))
            if lower and upper and fabs(below - above) > tolerance * size:
                return None
            out[i * n + j] = out[j * n + i] = (below + above) / (1 + (lower and upper))
    return whole


def dense_diagonal(cnp.ndarray matrix):
    """Return the diagonal of a square array that has nothing else; or else None."""
    cdef Py_ssize_t n = cnp.PyArray_DIM(matrix, 0), i, j
    for i in range(n):
        for j in range(n):
            if i != j and (<double*>cnp.PyArray_GETPTR2(matrix, i, j))[0] != 0:
                return None
    return matrix.diagonal().copy()
