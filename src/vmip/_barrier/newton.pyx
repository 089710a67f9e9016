"""The barrier's linear system: regularized so that it can be factored, and refined.

The regularization is a proximal term at the current point, so it shortens steps but does not move
the solution.
"""

cimport cython

from vmip._linalg cimport blas
from vmip._linalg.simd cimport summing

cdef double REFINED = 1e-8  # a relative residual that needs no correction
cdef double LARGEST_REGULARIZATION = 1e-2
cdef enum:
    MOST_CORRECTIONS = 5


cdef summing _square(
    Py_ssize_t n, const double* r, const double* scales, double* out
) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += r[i] * scales[i] * r[i] * scales[i]
    out[0] = total


@cython.final
cdef class NewtonSystem(Workspace):
    """A vector of the system is y followed by u."""

    def __init__(self, Judge judge, KKTSolver saddle):
        self.judge, self.saddle = judge, saddle
        self.ridge, self.softness = self.zeros(judge.size), self.zeros(judge.rows)
        self.row_units, self.scratch = self.zeros(judge.rows), self.zeros(judge.size + judge.rows)
        self.wanted = self.zeros(judge.size + judge.rows)
        self.correction = self.zeros(judge.size + judge.rows)

    cdef void begin(self) noexcept nogil:
        cdef Py_ssize_t i
        self.floor, self.balance = self.saddle.least_regularization, 1
        for i in range(self.judge.rows):
            self.row_units[i] = self.judge.cost / self.judge.row_scales[i] ** 2

    cdef void weigh(self, const double* y, const double* u) noexcept nogil:
        """Share the regularization out so that it holds back y and u alike, for their sizes."""
        cdef double primal = 0, dual = 0
        cdef Py_ssize_t i
        for i in range(self.judge.size if self.floor else 0):
            primal += (y[i] / self.judge.column_scales[i]) ** 2
        for i in range(self.judge.rows if self.floor else 0):
            dual += (u[i] * self.judge.cost / self.judge.row_scales[i]) ** 2
        self.balance = ((1 + dual / self.judge.rows) / (1 + primal / self.judge.size)) ** 0.5

    cdef int decompose(self, const double* softness) except -1 nogil:
        """Factor with `regularization`, or with more for a while if that breaks down."""
        cdef double amount = max(self.regularization, self.floor) if self.floor else 0
        cdef double* scales = self.judge.column_scales
        cdef Py_ssize_t j
        while amount < LARGEST_REGULARIZATION:
            for j in range(self.judge.size if amount else 0):
                self.ridge[j] = amount * self.balance / (self.judge.cost * scales[j] * scales[j])
            blas.combine(
                self.judge.rows, 1, softness, amount / self.balance, self.row_units, self.softness
            )
            self.factorizations += 1
            if self.saddle.decompose(self.ridge, self.softness):
                self.floor = max(self.floor / 4, self.saddle.least_regularization)
                return True
            amount = self.floor = 30 * amount if amount else LARGEST_REGULARIZATION
        return False

    cdef int solve(self, double* v, bint refined) except -1 nogil:
        cdef Py_ssize_t n = self.judge.size, total = n + self.judge.rows
        cdef double error, before, enough
        cdef int _
        if refined:
            blas.copy(total, v, self.wanted)
        self.saddle.solve(v, v + n)
        if not refined:
            return 0
        error, enough = self.residual(v), REFINED * self.length(self.wanted)
        for _ in range(MOST_CORRECTIONS):
            if not error > enough:
                break
            self.saddle.solve(self.correction, self.correction + n)
            blas.combine(total, 1, v, 1, self.correction, self.scratch)
            before, error = error, self.residual(self.scratch)
            if error < before:
                blas.copy(total, self.scratch, v)
            if not error < before / 4:
                break
        return 0

    cdef double residual(self, const double* v) except? -1 nogil:
        """Put what v leaves of the right-hand side into `correction`, and return its size."""
        cdef Py_ssize_t n = self.judge.size, i
        cdef double* r = self.correction
        cdef double* product = self.judge.scratch
        self.judge.g.hessian.apply(v, r)
        self.judge.A.adjoint(v + n, product)
        self.judge.A.apply(v, r + n)
        for i in range(n):
            r[i] = self.wanted[i] - r[i] - product[i] - self.ridge[i] * v[i]
        for i in range(self.judge.rows):
            r[n + i] = self.wanted[n + i] - r[n + i] + self.softness[i] * v[n + i]
        return self.length(r)

    cdef double length(self, const double* r) noexcept nogil:
        cdef double top, bottom
        _square(self.judge.size, r, self.judge.column_scales, &top)
        _square(self.judge.rows, r + self.judge.size, self.judge.row_scales, &bottom)
        return (self.judge.cost * self.judge.cost * top + bottom) ** 0.5
