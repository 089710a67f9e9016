"""Passes over sparse entries, each of which would take scipy.sparse several temporary matrices."""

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
