"""Differences along a line and on a grid. They store no matrix."""

cimport cython
from libc.math cimport fabs

from vmip._linalg cimport blas
from vmip._linalg.simd cimport unaliased, vectorized

import math

import numpy as np
from scipy import sparse


cdef vectorized _add_product(
    Py_ssize_t n, const double* a, const double* x, unaliased out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += a[i] * x[i]


cdef vectorized _add_size(
    Py_ssize_t n, const double* a, bint varies, const double* x, unaliased out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += fabs((a[i] if varies else a[0]) * x[i])


@cython.final
cdef class Stencil(Operator):
    """Row i is Σ taps[k] · x[i + k]. Each tap is one number, or one for each row."""

    def __init__(self, taps, Py_ssize_t columns):
        self.taps = np.ascontiguousarray(taps, dtype=float)
        self.width, self.varies, self.values = len(taps), self.taps.ndim == 2, self.hold(self.taps)
        self.columns, self.rows = columns, columns - self.width + 1
        self.cost = self.rows * self.width

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t k
        blas.fill(self.rows, 0, out)
        for k in range(self.width):
            if self.varies:
                _add_product(self.rows, self.values + k * self.rows, x + k, out)
            else:
                blas.axpy(self.rows, self.values[k], x + k, out)
        return 0

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        cdef Py_ssize_t k
        blas.fill(self.columns, 0, out)
        for k in range(self.width):
            if self.varies:
                _add_product(self.rows, self.values + k * self.rows, y, out + k)
            else:
                blas.axpy(self.rows, self.values[k], y, out + k)
        return 0

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t k
        blas.fill(self.columns if transpose else self.rows, 0, out)
        for k in range(self.width):
            _add_size(
                self.rows, self.values + k * (self.rows if self.varies else 1), self.varies,
                x + (0 if transpose else k), out + (k if transpose else 0),
            )
        return 0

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
        self.cost = 2 * self.rows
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

    def column_squares(self):
        """Those of the interior, which is near enough for the border."""
        return np.full(self.columns, 2.0 * self.depth + self.with_values)
