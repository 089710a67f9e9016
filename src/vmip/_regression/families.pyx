"""Weighted means of a loss of Xw, with the intercept minimized out."""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._kernels.losses cimport Loss
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip

cdef double LEAST_CURVATURE = 1e-12  # keeps the Hessian definite where classes are separable
cdef double INTERCEPT_TOLERANCE = 1e-13
cdef enum:
    MOST_INTERCEPT_STEPS = 200


cdef class Family(Workspace):
    """Σ weightsᵢ · ½ (dataᵢ − fitᵢ)², for centred data that holds task after task."""

    def __init__(self, data, weights):
        self.samples, self.tasks, self.quadratic = len(weights), data.size // len(weights), True
        self.data, self.weights = self.hold(data), self.hold(weights)
        self.fit, self.residual = self.zeros(data.size), self.zeros(data.size)
        self.curvature = self.weights
        self.evaluate()
        self.null_value = self.value

    cdef void evaluate(self) noexcept nogil:
        """Find `value`, `residual` and `intercept` at `fit`."""
        cdef Py_ssize_t n = self.samples, task
        cdef double* residual
        self.value = 0
        for task in range(self.tasks):
            residual = self.residual + task * n
            blas.combine(n, 1, self.data + task * n, -1, self.fit + task * n, self.fit + task * n)
            blas.multiply(n, self.weights, self.fit + task * n, residual)
            self.value += blas.dot(n, residual, self.fit + task * n) / 2

    cdef void find_curvature(self) noexcept nogil:
        pass

    cdef double gap(self, double share) noexcept nogil:
        """Return the Fenchel-Young gap between the fit and a share of the gradient."""
        return (1 - share) * (1 - share) * self.value


@cython.final
cdef class GeneralizedLinear(Family):
    """Σ weightsᵢ · lossᵢ(fitᵢ + intercept), less its infimum over all fits."""

    cdef Loss loss
    cdef bint has_intercept
    cdef double infimum
    cdef double* values
    cdef double* local  # the loss's curvature at the fit; `curvature` is kept until asked for

    def __init__(self, Loss loss, weights, bint has_intercept):
        cdef Py_ssize_t n = loss.size
        self.samples, self.tasks, self.weights = n, 1, self.hold(weights)
        self.loss, self.has_intercept = loss, has_intercept
        self.fit, self.residual, self.curvature = self.zeros(n), self.zeros(n), self.zeros(n)
        self.values, self.local = self.zeros(n), self.zeros(n)
        self.evaluate()
        self.null_value = self.gap(0)
        self.infimum, self.value = self.value - self.null_value, self.null_value
        self.find_curvature()

    cdef void evaluate(self) noexcept nogil:
        """Newton's method finds the intercept, within a bracket or a growing trust region."""
        cdef Py_ssize_t n = self.samples
        cdef double low = -INFINITY, high = INFINITY, radius = 2, slope, move, new
        cdef int _
        for _ in range(MOST_INTERCEPT_STEPS):
            self.loss.expand(self.fit, self.intercept, self.values, self.residual, self.local)
            slope, radius = blas.dot(n, self.weights, self.residual), 2 * radius
            move = clip(-slope / blas.dot(n, self.weights, self.local), -radius, radius)
            if not (self.has_intercept and min(fabs(move), high - low) > INTERCEPT_TOLERANCE):
                break
            low, high = (self.intercept, high) if slope < 0 else (low, self.intercept)
            new = self.intercept + move
            if new == self.intercept:
                break
            self.intercept = new if low < new < high else (low + high) / 2
        self.value = blas.dot(n, self.weights, self.values) - self.infimum
        blas.scaled_product(n, -1, self.weights, self.residual)

    cdef void find_curvature(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.samples):
            self.curvature[i] = self.weights[i] * (self.local[i] + LEAST_CURVATURE)

    cdef double gap(self, double share) noexcept nogil:
        if share == 1:
            return 0
        self.loss.gaps(self.fit, self.intercept, share, self.values)
        return blas.dot(self.samples, self.weights, self.values)
