"""Smooth functions behind a matrix, and a prox for them by iteration."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._operators.base cimport Operator

import numpy as np

from vmip._operators.base import Diagonal
from vmip._operators.composite import Gram, Multiple

cdef double PROX_TOLERANCE = 1e-14  # of the point; the stopping test takes a prox to be exact
cdef enum:
    MOST_SEARCH_STEPS = 100
    MOST_IDLE_STEPS = 50  # without a smaller gradient, after which only rounding is left


@cython.final
cdef class Composed(Kernel):
    """loss(Xx). Unless the loss's bound on its curvature is one number, `hessian` is needed."""

    cdef readonly Kernel loss
    cdef readonly Operator X
    cdef bint entrywise  # the loss is a sum over the entries, with `curvatures`
    cdef double* image
    cdef double* slopes
    cdef double* terms

    def __init__(self, Kernel loss, Operator X, Operator hessian=None):
        self.loss, self.X, self.size = loss, X, X.columns
        self.smooth, self.quadratic = True, loss.quadratic
        self.image, self.slopes = self.zeros(X.rows), self.zeros(X.rows)
        self.terms = self.zeros(0 if loss.quadratic else X.rows)
        self.vector, self.vector_size = loss.vector, loss.vector_size
        self.hessian, self.entrywise = hessian, isinstance(loss.design(), Diagonal)
        if hessian is None and loss.hessian is not None:
            self.hessian = Gram(X, loss.hessian.entries)

    @property
    def products(self):
        return self.X.products

    cdef double value(self, const double* x) except? -1 nogil:
        self.X.apply(x, self.image)
        return self.loss.value(self.image)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        self.X.apply(x, self.image)
        self.loss.gradient(self.image, self.slopes)
        return self.X.adjoint(self.slopes, out)

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        """|Xᵀ| (|slopes| + curvatures ∘ |X| |x|)."""
        self.X.magnitudes(False, x, self.slopes)
        if self.quadratic:
            self.loss.gradient_terms(self.slopes, self.image)
            return self.X.magnitudes(True, self.image, out)
        self.X.apply(x, self.image)
        if self.entrywise:
            self.loss.curvatures(self.image, self.terms)
        blas.scaled_product(self.X.rows, self.entrywise, self.slopes, self.terms)
        self.loss.gradient_terms(self.image, self.slopes)
        blas.axpy(self.X.rows, 1, self.slopes, self.terms)
        return self.X.magnitudes(True, self.terms, out)

    cdef int curvatures(self, const double* x, double* out) except -1 nogil:
        self.X.apply(x, self.image)
        return self.loss.curvatures(self.image, out)

    def design(self):
        return self.X if self.entrywise else None

    def couplings(self):
        """A loss that ties its entries may tie any of X's columns."""
        if self.entrywise:
            return [(self.X, 0)]
        Q = self.hessian
        return [(Q.root if isinstance(Q, Gram) else Q, 0)] if self.quadratic else None


@cython.final
cdef class QuadraticForm(Kernel):
    """scale · (½ xᵀPx + qᵀx + constant)."""

    cdef Operator P
    cdef double constant
    cdef double* linear
    cdef double* product

    def __init__(self, Operator P, q, double scale, double constant=0):
        self.P, self.size, self.hessian = P, P.rows, P if scale == 1 else Multiple(P, scale)
        self.smooth = self.quadratic = True
        self.linear, self.product = self.filled(scale * q, self.size), self.zeros(self.size)
        self.vector, self.vector_size, self.constant = self.linear, self.size, scale * constant

    @property
    def products(self):
        return self.P.products

    cdef double value(self, const double* x) except? -1 nogil:
        self.hessian.apply(x, self.product)
        blas.combine(self.size, 0.5, self.product, 1, self.linear, self.product)
        return blas.dot(self.size, x, self.product) + self.constant

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        self.hessian.apply(x, out)
        blas.axpy(self.size, 1, self.linear, out)
        return 0

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t i
        self.hessian.magnitudes(False, x, out)
        for i in range(self.size):
            out[i] += fabs(self.linear[i])
        return 0

    def couplings(self):
        return [(self.P.root if isinstance(self.P, Gram) else self.P, 0)]


@cython.final
cdef class IterativeProx(Kernel):
    """A smooth function, with its prox by Polak-Ribière conjugate gradients from the last one."""

    cdef Kernel inner
    cdef double* point
    cdef double* trial
    cdef double* slope  # the gradient of the prox objective, at `trial`
    cdef double* descent  # −step ∘ slope, at `point`
    cdef double* direction

    def __init__(self, Kernel inner):
        self.inner, self.size = inner, inner.size
        self.hessian, self.quadratic = inner.hessian, inner.quadratic
        self.smooth = self.has_prox = self.separable = True
        self.point, self.trial = self.zeros(self.size), self.zeros(self.size)
        self.slope, self.descent = self.zeros(self.size), self.zeros(self.size)
        self.direction = self.zeros(self.size)

    def ties(self):
        return np.zeros(self.size, np.intc)

    @property
    def products(self):
        return self.inner.products

    cdef double value(self, const double* x) except? -1 nogil:
        return self.inner.value(x)

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        return self.inner.gradient(x, out)

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        return self.inner.gradient_terms(x, out)

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.size, idle = 0
        cdef double length = 1, square = INFINITY, least = INFINITY, previous, overlap
        if not isfinite(blas.largest(n, self.point)):
            blas.fill(n, 0, self.point)
        blas.fill(n, 0, self.direction)
        blas.fill(n, 0, self.descent)
        self.derivative(0, v, step)
        while idle < MOST_IDLE_STEPS + n:
            overlap = -blas.dot(n, self.slope, self.descent)
            blas.multiply(n, step, self.slope, self.descent)
            blas.scale(n, -1, self.descent)
            previous, square = square, -blas.dot(n, self.slope, self.descent)
            if not blas.norm(n, self.descent) > PROX_TOLERANCE * blas.norm(n, self.point):
                break
            idle += 1
            if square < least / 2:
                idle, least = 0, square
            blas.combine(
                n, max((square - overlap) / previous, 0), self.direction, 1, self.descent,
                self.direction,
            )
            if blas.dot(n, self.slope, self.direction) >= 0:
                blas.copy(n, self.descent, self.direction)
            length = self.search(length, v, step)
            blas.copy(n, self.trial, self.point)
        blas.copy(n, self.point, out)
        return 0

    cdef double derivative(
        self, double length, const double* v, const double* step
    ) except? -1 nogil:
        """Return the prox objective's derivative along the direction, this far out."""
        cdef Py_ssize_t i
        blas.combine(self.size, 1, self.point, length, self.direction, self.trial)
        self.inner.gradient(self.trial, self.slope)
        for i in range(self.size):
            self.slope[i] += (self.trial[i] - v[i]) / step[i]
        return blas.dot(self.size, self.slope, self.direction)

    cdef double search(self, double length, const double* v, const double* step) except? -1 nogil:
        """Move `trial` to the minimum along the direction, by secants inside a bracket."""
        cdef double start = blas.dot(self.size, self.slope, self.direction), rate
        cdef double low = 0, low_rate = start, high = INFINITY, high_rate = INFINITY
        cdef int count
        for count in range(MOST_SEARCH_STEPS):
            rate = self.derivative(length, v, step)
            if count and fabs(rate) <= -0.01 * start or high - low <= 1e-6 * low:
                break
            if rate < 0:
                low, low_rate = length, rate
            else:
                high, high_rate = length, rate if isfinite(rate) else INFINITY
            if high == INFINITY:
                length *= clip(start / (start - rate), 1, 1e3) if rate > start else 4
            elif count % 3 == 2 or high_rate == INFINITY:
                length = (low + high) / 2 if low else high / 10
            else:
                length = low + (high - low) * max(low_rate / (low_rate - high_rate), 1e-3)
        return length
