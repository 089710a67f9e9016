"""The multinomial loss Σ weightsᵢ · (log Σₖ exp ηᵢₖ − ηᵢ,label), where η = fit + intercepts.

Vectors hold class after class. With a row's probabilities p, its Hessian is diag(p) − ppᵀ, and
`curvature` is the diagonal of that.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, log

from vmip._kernels.scalars cimport exponential, log_one_plus
from vmip._linalg cimport blas, cholesky
from vmip._linalg.simd cimport unaliased, vectorized
from vmip._linalg.workspace cimport to_array
from vmip._regression.families cimport (
    INTERCEPT_TOLERANCE,
    LEAST_CURVATURE,
    MOST_INTERCEPT_STEPS,
)

import numpy as np


cdef vectorized _softmax(
    Py_ssize_t n, Py_ssize_t classes, const double* fit, const double* intercepts,
    unaliased chances, unaliased totals, unaliased logarithms,
) noexcept nogil:
    """Find the probabilities, and log Σₖ exp ηᵢₖ."""
    cdef Py_ssize_t i, k
    for i in range(n):
        logarithms[i], totals[i] = -INFINITY, 0
    for k in range(classes):
        for i in range(n):
            logarithms[i] = max(logarithms[i], fit[k * n + i] + intercepts[k])
    for k in range(classes):
        for i in range(n):
            chances[k * n + i] = exponential(fit[k * n + i] + intercepts[k] - logarithms[i])
            totals[i] += chances[k * n + i]
    for i in range(n):
        logarithms[i], totals[i] = logarithms[i] + log_one_plus(totals[i] - 1), 1 / totals[i]
    for k in range(classes):
        for i in range(n):
            chances[k * n + i] *= totals[i]


cdef vectorized _gaps(
    Py_ssize_t n, const double* losses, double share, unaliased out
) noexcept nogil:
    """The divergence of share · p + (1 − share) · label from p."""
    cdef double log_share = log(share) if share > 0 else 0, wrong
    cdef Py_ssize_t i
    for i in range(n):
        wrong = share * (1 - exponential(-losses[i]))
        out[i] = wrong * log_share + (1 - wrong) * (log_one_plus(-wrong) + losses[i])


@cython.final
cdef class Multinomial(Family):
    def __init__(self, labels, Py_ssize_t classes, weights, bint has_intercept):
        """Every class must have some weight."""
        cdef Py_ssize_t n = len(weights), size = n * classes
        shares = np.bincount(labels, weights, classes)
        self.rows, self.classes, self.samples, self.tasks, self.scale = n, classes, size, 1, 1
        self.labels, self.weights = self.hold_indices(labels), self.hold(weights)
        self.has_intercept, self.shares = has_intercept, self.hold(shares)
        self.intercepts = self.filled(np.log(shares) * has_intercept, classes)
        self.step, self.losses, self.totals = self.zeros(classes), self.zeros(n), self.zeros(n)
        self.fit, self.residual, self.scratch = self.zeros(size), self.zeros(size), self.zeros(size)
        self.curvature, self.local = self.zeros(size), self.zeros(size)
        self.chances, self.factor = self.zeros(size), self.zeros(classes * classes)
        self.local_factor = self.zeros(classes * classes)
        self.evaluate()
        self.null_value = self.value

    def intercept(self):
        return to_array(self.intercepts, self.classes)

    cdef void expand(self) noexcept nogil:
        cdef Py_ssize_t n = self.rows, i
        _softmax(n, self.classes, self.fit, self.intercepts, self.local, self.totals, self.losses)
        for i in range(n):
            self.losses[i] -= self.fit[self.labels[i] * n + i] + self.intercepts[self.labels[i]]
        self.value = blas.dot(n, self.weights, self.losses)

    cdef void evaluate(self) noexcept nogil:
        """Newton's method finds the intercepts, with a trust region that grows."""
        cdef Py_ssize_t n = self.rows, classes = self.classes, i, k
        cdef double radius = 2, before = INFINITY, length, error
        cdef int _
        for _ in range(MOST_INTERCEPT_STEPS):
            self.expand()
            self.origin = 1 + blas.largest(classes, self.intercepts)
            if self.value > before + INTERCEPT_TOLERANCE * self.origin:
                blas.scale(classes, 0.5, self.step)
                blas.axpy(classes, -1, self.step, self.intercepts)
                radius = blas.largest(classes, self.step)
                continue
            for k in range(classes):
                self.step[k] = self.shares[k] - blas.dot(n, self.weights, self.local + k * n)
            error = blas.largest(classes, self.step)
            if not (self.has_intercept and error > 4 * DBL_EPSILON):
                break
            if not self.factor_hessian(self.local_factor):
                break
            cholesky.solve(classes, self.local_factor, classes, self.step)
            length, radius, before = blas.largest(classes, self.step), 2 * radius, self.value
            if length <= INTERCEPT_TOLERANCE * self.origin:
                break
            blas.scale(classes, min(1, radius / length), self.step)
            blas.axpy(classes, 1, self.step, self.intercepts)
        for k in range(classes):
            blas.multiply(n, self.weights, self.local + k * n, self.residual + k * n)
        blas.scale(self.samples, -1, self.residual)
        for i in range(n):
            self.residual[self.labels[i] * n + i] += self.weights[i]

    cdef bint factor_hessian(self, double* out) noexcept nogil:
        """The intercepts' Hessian is a Laplacian. Adding a constant matrix makes it definite."""
        cdef Py_ssize_t n = self.rows, classes = self.classes, j, k
        cdef double* weighted = self.scratch
        cdef double trace = 0
        for k in range(classes):
            blas.multiply(n, self.weights, self.local + k * n, weighted + k * n)
        blas.gemm(True, False, classes, classes, n, -1, weighted, n, self.local, n, 0, out, classes)
        for k in range(classes):
            out[k * (classes + 1)] = 0
            out[k * (classes + 1)] = LEAST_CURVATURE - blas.total(classes, out + k * classes)
            trace += out[k * (classes + 1)]
        for j in range(classes * classes):
            out[j] += trace / (classes * classes)
        return cholesky.factor(classes, out, classes)

    cdef void find_curvature(self) noexcept nogil:
        cdef Py_ssize_t n = self.rows, i, k
        cdef const double* p = self.chances
        blas.copy(self.samples, self.local, self.chances)
        self.factor_hessian(self.factor)
        for k in range(self.classes):
            for i in range(n):
                self.curvature[k * n + i] = self.weights[i] * (
                    p[k * n + i] * (1 - p[k * n + i]) + LEAST_CURVATURE
                )

    cdef void average(self, const double* v) noexcept nogil:
        """Set `totals` to each row's mean of v under its probabilities."""
        cdef Py_ssize_t n = self.rows, i, k
        blas.fill(n, 0, self.totals)
        for k in range(self.classes):
            for i in range(n):
                self.totals[i] += self.chances[k * n + i] * v[k * n + i]

    cdef void weigh(self, double* v) noexcept nogil:
        """Multiply a change of the fit by the Hessian, with the intercepts minimized out."""
        cdef Py_ssize_t n = self.rows, i, k
        cdef double* work = self.scratch
        if self.has_intercept:
            self.average(v)
            for k in range(self.classes):
                for i in range(n):
                    work[i] = self.chances[k * n + i] * (v[k * n + i] - self.totals[i])
                self.step[k] = blas.dot(n, self.weights, work)
            cholesky.solve(self.classes, self.factor, self.classes, self.step)
            for k in range(self.classes):
                for i in range(n):
                    v[k * n + i] -= self.step[k]
        self.average(v)
        for k in range(self.classes):
            for i in range(n):
                v[k * n + i] = self.weights[i] * (
                    self.chances[k * n + i] * (v[k * n + i] - self.totals[i])
                    + LEAST_CURVATURE * v[k * n + i]
                )

    cdef double gap(self, double share) noexcept nogil:
        if share == 1:
            return 0
        _gaps(self.rows, self.losses, share, self.totals)
        return blas.dot(self.rows, self.weights, self.totals)
