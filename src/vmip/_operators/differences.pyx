"""Differences along a line. They store no matrix."""

cimport cython
from libc.math cimport fabs

from vmip._linalg cimport blas
from vmip._linalg.simd cimport unaliased, vectorized

import numpy as np
from scipy import sparse


cdef vectorized _add_terms(
    Py_ssize_t n, const double* a, bint varies, bint absolute, const double* x, unaliased out
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double term
    for i in range(n):
        term = (a[i] if varies else a[0]) * x[i]
        out[i] += fabs(term) if absolute else term


cdef int _product(
    Stencil D, bint transpose, bint absolute, const double* x, double* out
) noexcept nogil:
    cdef Py_ssize_t k
    blas.fill(D.columns if transpose else D.rows, 0, out)
    for k in range(D.width):
        _add_terms(
            D.rows, D.values + k * (D.rows if D.varies else 1), D.varies, absolute,
            x + (0 if transpose else k), out + (k if transpose else 0),
        )
    return 0


@cython.final
cdef class Stencil(Operator):
    """Row i is Σ taps[k] · x[i + k]. Each tap is one number, or one for each row."""

    def __init__(self, taps, Py_ssize_t columns):
        self.taps = np.ascontiguousarray(taps, dtype=float)
        self.width, self.varies, self.values = len(taps), self.taps.ndim == 2, self.hold(self.taps)
        self.columns, self.rows = columns, columns - self.width + 1
        self.cost = self.rows * self.width

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        return _product(self, False, False, x, out)

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        return _product(self, True, False, y, out)

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        return _product(self, transpose, True, x, out)

    cdef int gram_diagonal(self, const double* weights, double* out) except -1 nogil:
        cdef Py_ssize_t i, k
        blas.fill(self.columns, 0, out)
        for k in range(self.width):
            for i in range(self.rows):
                out[i + k] += weights[i] * tap(self, i, k) * tap(self, i, k)
        return 0

    @property
    def explicit(self):
        return True

    def matrix(self):
        taps = [np.broadcast_to(tap, self.rows) for tap in self.taps]
        return sparse.diags_array(taps, offsets=range(self.width), shape=self.shape, format="csr")
