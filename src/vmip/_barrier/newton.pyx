"""The linear system of the barrier and of polishing: regularized to be factored, and refined.

The regularization is a proximal term at the current point, so it does not move the solution. But
it shortens steps in the flattest directions, and refinement takes most of it out again.
"""

cimport cython
from libc.math cimport INFINITY, fabs, sqrt

from vmip._admm.stopping.scaling cimport step_unit
from vmip._linalg cimport blas
from vmip._linalg.simd cimport summing

cdef double LARGEST_REGULARIZATION = 1e-2  # a breakdown beyond this is not from rounding
cdef double BREAKDOWN_GROWTH = 30  # of the regularization, which then falls back at this rate:
cdef double RECOVERY = 4
# Rounding may turn the signs of a few pivots. Where a factorization costs this much, it is cheaper
# to leave such a share of them to refinement than to factor again.
cdef double EXPENSIVE = 1e7, FEW_WRONG = 3e-3
cdef double KEPT_SHARE = 1e-4  # of the regularization, since the system itself may be singular
cdef enum:
    MOST_CORRECTIONS = 6


cdef summing _inner(
    Py_ssize_t n, const double* a, const double* b, const double* weights, double* out
) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += (a[i] * weights[i]) * (b[i] * weights[i])
    out[0] = total


@cython.final
cdef class NewtonSystem(Workspace):
    """A vector of the system is y followed by u."""

    def __init__(self, Residuals residuals, KKTSolver kkt):
        cdef Py_ssize_t n = residuals.size, m = residuals.rows
        self.residuals, self.scaling, self.kkt = residuals, residuals.scaling, kkt
        self.size, self.rows, self.ridge, self.product = n, m, self.zeros(n), self.zeros(n)
        self.dual_reg, self.intended, self.row_units = self.zeros(m), self.zeros(m), self.zeros(m)
        self.norm, self.residual = self.zeros(n + m), self.zeros(n + m)
        self.directions = self.zeros(MOST_CORRECTIONS * (n + m))
        self.images = self.zeros(MOST_CORRECTIONS * (n + m))

    cdef void begin(self) noexcept nogil:
        cdef Py_ssize_t i
        self.floor, self.balance = self.kkt.least_regularization, 1
        for i in range(self.rows):
            self.row_units[i] = step_unit(self.scaling, i)

    cdef void weigh(self, const double* y, const double* u) noexcept nogil:
        """Split the regularization between y and u in inverse proportion to their sizes.

        A size is a squared mean of square roots, which a few large entries do not dominate.
        """
        cdef double primal = 0, dual = 0
        cdef Py_ssize_t i
        for i in range(self.size if self.floor else 0):
            primal += sqrt(fabs(y[i]) / self.scaling.units[i])
        for i in range(self.rows if self.floor else 0):
            dual += sqrt(fabs(u[i]) * self.row_units[i] * self.scaling.scales[self.size + i])
        self.balance = ((1 + dual / self.rows) / (1 + primal / self.size)) ** 2

    cdef int decompose(self, const double* dual_reg, double regularization) except -1 nogil:
        """Factor with `regularization`, or with more for a while if that breaks down."""
        cdef double amount = max(regularization, self.floor) if self.floor else 0
        cdef const double* scales = self.scaling.scales
        cdef Py_ssize_t n = self.size, m = self.rows, k
        while True:
            for k in range(n if amount else 0):
                self.ridge[k] = amount * self.balance / (scales[k] * self.scaling.units[k])
            blas.combine(m, 1, dual_reg, amount / self.balance, self.row_units, self.dual_reg)
            self.factorizations += 1
            if self.kkt.factor_for(<void*>self, self.ridge, self.dual_reg):
                break
            if self.kkt.factor_cost > EXPENSIVE and self.kkt.wrong_signs < FEW_WRONG:
                break
            amount = self.floor = BREAKDOWN_GROWTH * amount
            if not 0 < amount < LARGEST_REGULARIZATION:
                return False
        self.floor = max(self.floor / RECOVERY, self.kkt.least_regularization)
        amount *= KEPT_SHARE
        blas.combine(m, 1, dual_reg, amount / self.balance, self.row_units, self.intended)
        blas.scaled(n, 1 / self.balance, scales, self.norm)
        for k in range(m):  # a large dual_reg absorbs a residual by a small change of u
            self.norm[n + k] = scales[n + k] * self.row_units[k] / (
                self.row_units[k] + self.balance * dual_reg[k]
            )
        return True

    cdef int solve(self, double* v, double enough) except -1 nogil:
        """Solve, and refine until the residual's length is `enough`.

        Refinement is by generalized conjugate residuals (Eisenstat, Elman and Schultz),
        preconditioned by the factorization.
        """
        cdef Py_ssize_t n = self.size, total = n + self.rows, k, earlier
        cdef double* r = self.residual
        cdef double* direction
        cdef double* image
        cdef double error, weight
        if enough < INFINITY:
            blas.copy(total, v, r)
        self.kkt.solve(v, v + n)
        if not enough < INFINITY:
            return 0
        self.multiply(v, self.images)
        blas.axpy(total, -1, self.images, r)
        for k in range(MOST_CORRECTIONS):
            error = self.length(r)
            if not error > enough:
                break
            direction, image = self.directions + k * total, self.images + k * total
            blas.copy(total, r, direction)
            self.kkt.solve(direction, direction + n)
            self.multiply(direction, image)
            for earlier in range(k):
                _inner(total, image, self.images + earlier * total, self.norm, &weight)
                blas.axpy(total, -weight, self.images + earlier * total, image)
                blas.axpy(total, -weight, self.directions + earlier * total, direction)
            weight = 1 / self.length(image)
            if not 0 < weight < INFINITY:
                break
            blas.scale(total, weight, image)
            blas.scale(total, weight, direction)
            _inner(total, image, r, self.norm, &weight)
            blas.axpy(total, weight, direction, v)
            blas.axpy(total, -weight, image, r)
        return 0

    cdef int multiply(self, const double* v, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.size, k
        self.residuals.g.hessian.apply(v, out)
        self.residuals.K.adjoint(v + n, self.product)
        self.residuals.K.apply(v, out + n)
        for k in range(n):
            out[k] += self.product[k] + KEPT_SHARE * self.ridge[k] * v[k]
        for k in range(self.rows):
            out[n + k] -= self.intended[k] * v[n + k]
        return 0

    cdef double length(self, const double* r) noexcept nogil:
        cdef double square
        _inner(self.size + self.rows, r, r, self.norm, &square)
        return sqrt(square)
