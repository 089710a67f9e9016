"""Passes over sparse entries, each of which would take scipy.sparse several temporary matrices."""

from libc.math cimport fabs, sqrt

import numpy as np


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


def ruiz(matrix, const double[::1] curvature, int steps):
    """Scale the columns and rows of [[P, Aᵀ], [A, 0]] toward a largest entry of 1, for A in CSR.

    P's diagonal bounds the rest of it, and is taken relative to its own mean. A row with one
    entry can be scaled to suit any column, so it has no say until the end.
    """
    cdef const Py_ssize_t[::1] starts = matrix.indptr.astype(np.intp)
    cdef const int[::1] indices = np.ascontiguousarray(matrix.indices, np.intc)
    cdef const double[::1] values = matrix.data
    cdef Py_ssize_t m = matrix.shape[0], n = matrix.shape[1], step, i, j, k
    cdef double[::1] columns = np.ones(n), rows = np.ones(m), tallest = np.empty(n)
    cdef double mean, widest, entry
    with nogil:
        for step in range(steps + 1):  # step 0 scales the rows alone, and all the way
            mean = 0
            for j in range(n):
                tallest[j] = curvature[j] * columns[j] * columns[j]
                mean += tallest[j] / n
            for j in range(n):
                tallest[j] = sqrt(tallest[j] / (mean or 1))
            for i in range(m):
                widest = 0
                for k in range(starts[i], starts[i + 1] if starts[i + 1] - starts[i] > 1 else 0):
                    entry = fabs(values[k]) * rows[i] * columns[indices[k]]
                    widest = max(widest, entry)
                    tallest[indices[k]] = max(tallest[indices[k]], entry)
                rows[i] /= (sqrt(widest) if step else widest) or 1
            for j in range(n if step else 0):
                columns[j] /= sqrt(tallest[j]) if tallest[j] > 0 else 1
        for i in range(m):
            if starts[i + 1] - starts[i] == 1:
                rows[i] = 1 / fabs(values[starts[i]] * columns[indices[starts[i]]])
    return np.asarray(columns), np.asarray(rows)
