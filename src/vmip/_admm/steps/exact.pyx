"""The step of classical ADMM, for a quadratic h."""

cimport cython

from vmip._admm.steps.base cimport Step
from vmip._kkt.base cimport System
from vmip._linalg cimport blas


@cython.final
cdef class ExactStep(Step):
    """T = 0: solve Mv = βKᵀ target − ∇h(0). If M is singular, T is the system's ridge."""

    cdef readonly System system
    cdef double* linear  # ∇h(0)
    cdef double* previous  # the point before the step, kept under a ridge
    cdef double* excess

    def __init__(self, function, operator, System system):
        super().__init__(function, operator)
        self.system, self.exact, self.accurate = system, True, True
        self.cost += system.solve_cost
        self.penalty_cost = system.factor_cost
        self.linear, self.previous = self.zeros(self.size), self.zeros(self.size)
        self.excess = self.zeros(self.rows)

    @property
    def factorizations(self):
        return self.system.factorizations

    @property
    def products(self):
        return self.function.products + self.operator.products + self.system.products

    cdef int start(self) except -1 nogil:
        blas.fill(self.size, 0, self.previous)
        self.function.gradient(self.previous, self.linear)
        return Step.start(self)

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta = beta
        return self.system.set_penalty(beta)

    cdef int advance(self) except -1 nogil:
        cdef double* ridge = self.system.ridge
        cdef Py_ssize_t i
        if ridge:
            blas.copy(self.size, self.point, self.previous)
        self.operator.adjoint(self.target, self.point)
        blas.combine(self.size, self.beta, self.point, -1, self.linear, self.point)
        for i in range(self.size if ridge else 0):
            self.point[i] += ridge[i] * self.previous[i]
        self.system.solve(self.point)
        return self.operator.apply(self.point, self.image)

    cdef int subgradient(self, double* out, bint fresh) except -1 nogil:
        cdef double* ridge = self.system.ridge
        cdef Py_ssize_t i
        if fresh:
            return self.function.gradient(self.point, out)
        # The step's optimality condition gives the gradient without a product with Q.
        blas.combine(self.rows, self.beta, self.target, -self.beta, self.image, self.excess)
        self.operator.adjoint(self.excess, out)
        for i in range(self.size if ridge else 0):
            out[i] -= ridge[i] * (self.point[i] - self.previous[i])
        return 0
