"""ADMM's exact y-step on the barrier's factorization, with a penalty for each row."""

cimport cython

from vmip._kkt.sparse cimport KKTSolver
from vmip._linalg cimport blas
from vmip._steps.base cimport Step


@cython.final
cdef class KKTStep(Step):
    """K = diag(weights) A, and T = diag(ridge). The solve yields Ky too, with no product."""

    cdef KKTSolver saddle
    cdef readonly Py_ssize_t factorizations
    cdef public bint stale  # the factorization is not this step's
    cdef double* weights
    cdef double* inverse_weights
    cdef double* ridge
    cdef double* softness
    cdef double* linear
    cdef double* force

    def __init__(self, function, A, KKTSolver saddle, weights, ridge):
        super().__init__(function, A)
        self.saddle, self.exact, self.stale = saddle, True, True
        self.cost, self.penalty_cost = saddle.solve_cost + 12 * self.rows, saddle.factor_cost
        self.weights = self.filled(weights, self.rows)
        self.inverse_weights = self.filled(1 / weights, self.rows)
        self.ridge, self.linear = self.filled(ridge, self.size), self.zeros(self.size)
        self.softness, self.force = self.zeros(self.rows), self.zeros(max(self.rows, self.size))

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta, self.stale = beta, True
        return 0

    cdef int start(self) except -1 nogil:
        blas.fill(self.size, 0, self.force)
        self.function.gradient(self.force, self.linear)
        Step.start(self)
        blas.multiply(self.rows, self.weights, self.image, self.image)
        return 0

    cdef int decompose(self) except -1 nogil:
        cdef int _
        blas.copy(self.rows, self.inverse_weights, self.softness)
        blas.scaled_product(self.rows, 1 / self.beta, self.inverse_weights, self.softness)
        for _ in range(4):
            self.factorizations += 1
            if self.saddle.decompose(self.ridge, self.softness):
                break
            blas.scale(self.size, 100, self.ridge)
        self.stale = False
        return 0

    cdef int advance(self) except -1 nogil:
        if self.stale:
            self.decompose()
        blas.multiply(self.size, self.ridge, self.point, self.point)
        blas.axpy(self.size, -1, self.linear, self.point)
        blas.multiply(self.rows, self.inverse_weights, self.target, self.force)
        self.saddle.solve(self.point, self.force)
        blas.multiply(self.rows, self.inverse_weights, self.force, self.force)
        blas.combine(self.rows, 1, self.target, 1 / self.beta, self.force, self.image)
        return 0
