"""Differences along a line and on a grid. They store no matrix."""

cimport cython
from libc.math cimport fabs

from vmip._linalg cimport blas
from vmip._linalg.simd cimport unaliased, vectorized

import math

import numpy as np
from scipy import sparse

cdef double TAPS = 2  # of a first difference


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


@cython.final
cdef class Gradient(Operator):
    """Forward differences along some axes of a C-order array, one whole array for each axis.

    A difference across the border is zero. With `with_values`, the array itself follows them.
    """

    cdef readonly tuple grid, axes
    cdef Py_ssize_t depth
    cdef bint with_values
    cdef Py_ssize_t* strides
    cdef Py_ssize_t* spans  # the entries that lie between two borders of an axis

    def __init__(self, grid, axes, bint with_values=False):
        self.grid, self.axes, self.depth = tuple(grid), tuple(axes), len(axes)
        self.columns, self.with_values = math.prod(grid), with_values
        self.rows = self.columns * (self.depth + with_values)
        self.cost = TAPS * self.rows
        self.strides = self.hold_offsets([math.prod(grid[axis + 1:]) for axis in axes])
        self.spans = self.hold_offsets([math.prod(grid[axis:]) for axis in axes])

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.columns, axis, stride, span, line
        for axis in range(self.depth):
            stride, span = self.strides[axis], self.spans[axis]
            blas.combine(n - stride, 1, x + stride, -1, x, out)
            for line in range(n // span):
                blas.fill(stride, 0, out + (line + 1) * span - stride)
            out += n
        if self.with_values:
            blas.copy(n, x, out)
        return 0

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.columns, axis, stride, span, line
        if self.with_values:
            blas.copy(n, y + self.depth * n, out)
        else:
            blas.fill(n, 0, out)
        for axis in range(self.depth):
            stride, span = self.strides[axis], self.spans[axis]
            for line in range(n // span):
                blas.axpy(span - stride, -1, y + line * span, out + line * span)
                blas.axpy(span - stride, 1, y + line * span, out + line * span + stride)
            y += n
        return 0

    def has_cosine_gram(self):
        return True

    def gram_spectrum(self):
        spectrum = np.full(self.grid, float(self.with_values))
        for axis in self.axes:
            length = self.grid[axis]
            own = 4 * np.sin(np.pi / 2 * np.arange(length) / length) ** 2
            spectrum += own.reshape([length] + [1] * (len(self.grid) - axis - 1))
        return spectrum, self.axes
