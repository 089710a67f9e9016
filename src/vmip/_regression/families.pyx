"""Weighted means of a loss of Xw, with the intercept minimized out."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

from vmip._kernels.losses cimport Loss
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip

LEAST_CURVATURE = 1e-12  # keeps the Hessian definite where classes are separable
INTERCEPT_TOLERANCE = 1e-13
cdef double LINEAR_MOVE = 3e-8  # of the intercept; its square is rounding, so it needs no new pass


cdef class Family(Workspace):
    """Σ weightsᵢ · ½ (dataᵢ − fitᵢ)², for centred data that holds task after task."""

    def __init__(self, data, weights):
        self.samples, self.tasks, self.quadratic = len(weights), data.size // len(weights), True
        self.data, self.weights = self.hold(data), self.hold(weights)
        self.fit, self.residual = self.zeros(data.size), self.zeros(data.size)
        self.curvature, self.scale = self.weights, 1
        self.evaluate()
        self.null_value = self.value

    cdef void evaluate(self) noexcept nogil:
        """Find `value`, `residual` and the intercept at `fit`, which may change."""
        cdef Py_ssize_t n = self.samples, task
        cdef double* residual
        self.value = 0
        for task in range(self.tasks):
            residual = self.residual + task * n
            blas.combine(n, 1, self.data + task * n, -1, self.fit + task * n, self.fit + task * n)
            blas.multiply(n, self.weights, self.fit + task * n, residual)
            self.value += blas.dot(n, residual, self.fit + task * n) / 2

    def intercept(self):
        """Return that of the centred columns."""
        return 0.0

    cdef void find_curvature(self) noexcept nogil:
        pass

    cdef double gap(self, double share) noexcept nogil:
        """Return the Fenchel-Young gap between the fit and a share of the gradient."""
        return (1 - share) * (1 - share) * self.value


@cython.final
cdef class GeneralizedLinear(Family):
    """Σ weightsᵢ · lossᵢ(fitᵢ + intercept + offsetᵢ)."""

    cdef Loss loss
    cdef bint has_intercept
    cdef double shift, largest_offset
    cdef double* offset  # or NULL
    cdef double* values
    cdef double* local  # the loss's curvature at the fit; `curvature` is kept until asked for

    def __init__(self, Loss loss, weights, bint has_intercept, offset=None, double scale=1):
        cdef Py_ssize_t n = loss.size
        self.samples, self.tasks, self.weights = n, 1, self.hold(weights)
        self.loss, self.has_intercept, self.scale = loss, has_intercept, scale
        self.fit, self.residual, self.curvature = self.zeros(n), self.zeros(n), self.zeros(n)
        self.values, self.local = self.zeros(n), self.zeros(n)
        if offset is not None:
            self.offset, self.largest_offset = self.hold(offset), abs(offset).max()
            self.shift = -offset.max() if has_intercept else 0
        self.evaluate()
        self.null_value = max(self.gap(0), DBL_EPSILON * scale)
        self.infimum, self.value = self.value - self.null_value, self.null_value

    def intercept(self):
        return self.shift

    cdef void evaluate(self) noexcept nogil:
        """Newton's method finds the intercept, within a bracket or a growing trust region."""
        cdef Py_ssize_t n = self.samples, i
        cdef double low = -INFINITY, high = INFINITY, radius = 2, slope, move, new
        cdef int _
        for i in range(n if self.offset else 0):  # a sample without weight must not overflow
            self.fit[i] = self.fit[i] + self.offset[i] if self.weights[i] > 0 else -self.shift
        for _ in range(MOST_INTERCEPT_STEPS):
            self.loss.expand(self.fit, self.shift, self.values, self.residual, self.local)
            slope, radius = blas.dot(n, self.weights, self.residual), 2 * radius
            move = self.loss.best_shift(slope, blas.dot(n, self.weights, self.local))
            if not (self.has_intercept and fabs(move) > INTERCEPT_TOLERANCE):
                break
            if fabs(move) < LINEAR_MOVE:
                self.shift += move
                blas.axpy(n, move, self.local, self.residual)
                break
            low, high = (self.shift, high) if slope < 0 else (low, self.shift)
            new = self.shift + clip(move, -radius, radius)
            if new == self.shift or high - low <= INTERCEPT_TOLERANCE:
                break
            self.shift = new if low < new < high else (low + high) / 2
        self.value = blas.dot(n, self.weights, self.values) - self.infimum
        self.origin = 1 + fabs(self.shift) + self.largest_offset
        blas.scaled_product(n, -1, self.weights, self.residual)

    cdef void find_curvature(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.samples):
            self.curvature[i] = self.weights[i] * (self.local[i] + LEAST_CURVATURE * self.scale)

    cdef double gap(self, double share) noexcept nogil:
        if share == 1:
            return 0
        self.loss.gaps(self.fit, self.shift, share, self.values)
        return blas.dot(self.samples, self.weights, self.values)
