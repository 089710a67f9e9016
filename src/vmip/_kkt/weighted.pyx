"""Solves with M = Q + KᵀWK, or with a matrix near it, where W holds a penalty for each row."""

cimport cython
from libc.float cimport DBL_MIN

from vmip._linalg cimport blas

cdef double RIDGE_GROWTH = 100  # after a factorization has broken down
cdef double LEAST_RIDGE = 1e-18  # for a solver that needs none, so that there is one to raise
cdef double FLATTEST = 1e-9  # of the mean curvature of a loss; its inverse must stay finite


@cython.final
cdef class JacobiSystem(System):
    """The diagonal of M, given that of Q."""

    cdef Operator K
    cdef double* curvature
    cdef double* inverse

    def __init__(self, curvature, Operator K):
        self.K, self.size, self.solve_cost, self.factor_cost = K, K.columns, K.columns, K.cost
        self.curvature, self.inverse = self.filled(curvature, self.size), self.zeros(self.size)

    cdef int set_penalty(self, double beta) except -1 nogil:
        cdef Py_ssize_t j
        self.K.gram_diagonal(self.penalties, self.inverse)
        for j in range(self.size):
            self.inverse[j] = 1 / ((self.curvature[j] + self.inverse[j]) or 1)
        return 0

    cdef int solve(self, double* x) except -1 nogil:
        blas.multiply(self.size, self.inverse, x, x)
        return 0


cdef class KKTSystem(System):
    """M itself, factored when it is first needed. `curvature` is the diagonal of Q.

    The ridge is the least share of M's diagonal with which the factorization is stable.
    """

    def __init__(self, KKTSolver kkt, curvature, Operator K, bint definite=False):
        """Where M is known to be `definite`, that ridge is next to nothing."""
        self.kkt, self.K, self.size, self.stale = kkt, K, K.columns, True
        self.least_share = (0 if definite else kkt.least_regularization) or LEAST_RIDGE
        self.solve_cost, self.factor_cost = kkt.solve_cost, kkt.factor_cost
        self.curvature, self.ridge = self.filled(curvature, self.size), self.zeros(self.size)
        self.dual_reg, self.scratch = self.zeros(K.rows), self.zeros(K.rows)

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta, self.stale = beta, True
        return 0

    cdef const double* weights(self) except NULL nogil:
        if self.penalties:
            return self.penalties
        blas.fill(self.K.rows, self.beta, self.scratch)
        return self.scratch

    cdef int refresh(self) except -1 nogil:
        """Factor if the solver does not hold this matrix, and tell whether it did not."""
        cdef double share = self.least_share
        cdef const double* weights
        cdef Py_ssize_t i
        if not self.stale and self.kkt.user == <void*>self:
            return False
        weights = self.weights()
        for i in range(self.K.rows):
            self.dual_reg[i] = 1 / weights[i]
        self.K.gram_diagonal(weights, self.ridge)
        for i in range(self.size):
            self.ridge[i] = share * ((self.curvature[i] + self.ridge[i]) or 1)
        self.factorizations += 1
        while not self.kkt.factor_for(<void*>self, self.ridge, self.dual_reg) and share < 1:
            self.factorizations, share = self.factorizations + 1, share * RIDGE_GROWTH
            blas.scale(self.size, RIDGE_GROWTH, self.ridge)
        self.stale = False
        return True

    cdef int solve(self, double* x) except -1 nogil:
        self.refresh()
        return self.kkt.divide(x, self.scratch)

    def prepare(self):
        """Factor now, so that the next solve need not."""
        with nogil:
            self.refresh()


@cython.final
cdef class HessianSystem(KKTSystem):
    """Q is the Hessian XᵀDX of a loss at `point`, so M comes from the rows of K and X together.

    While it `majorizes`, D is the loss's bound on its curvature, if there is one.
    """

    def __init__(self, KKTSolver kkt, Kernel function, Operator both, Py_ssize_t first, bound):
        """`both` has the rows of K, and from `first` on those of X."""
        super().__init__(kkt, 0.0, both)
        self.function, self.first, self.bound = function, first, bound
        self.stacked = self.zeros(both.rows)

    cdef void move_to(self, const double* point, bint majorizes) noexcept nogil:
        self.point, self.majorizes, self.stale = point, majorizes, True

    cdef const double* weights(self) except NULL nogil:
        cdef double* curvatures = self.stacked + self.first
        cdef Py_ssize_t count = self.K.rows - self.first, i
        cdef double least
        blas.copy(self.first, self.penalties, self.stacked)
        if self.majorizes and self.bound:
            blas.fill(count, self.bound, curvatures)
            return self.stacked
        self.function.curvatures(self.point, curvatures)
        least = FLATTEST * blas.total(count, curvatures) / count + DBL_MIN ** 0.5
        for i in range(count):
            curvatures[i] = max(curvatures[i], least)
        return self.stacked
