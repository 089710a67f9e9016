"""The step of classical ADMM for a quadratic h, on the factorization that the barrier uses too."""

cimport cython

from vmip._admm.steps.base cimport Step
from vmip._kkt.weighted cimport KKTSystem
from vmip._linalg cimport blas
from vmip._linalg.simd cimport unaliased, vectorized

cdef enum:
    ANCHOR_INTERVAL = 10  # steps; a new anchor costs about one
    PASSES = 12  # over the rows, in a step


cdef vectorized _add_product(
    Py_ssize_t n, const double* x, const double* a, const double* y, unaliased out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = x[i] + a[i] * y[i]


@cython.final
cdef class KKTStep(Step):
    """T is the system's ridge. The solve yields Kv too, so a step takes no product.

    It solves for the change from a recent anchor, at which the residual was computed afresh. The
    factorization's rounding then falls with the steps, as in iterative refinement.
    """

    cdef readonly KKTSystem system
    cdef Py_ssize_t age
    cdef double* force  # W(Kv − target)
    cdef double* previous  # the point before the step
    cdef double* anchor
    cdef double* anchor_force
    cdef double* anchor_descent  # −∇h − Kᵀforce
    cdef double* anchor_target  # the target that would give that force there

    def __init__(self, function, operator, KKTSystem system):
        super().__init__(function, operator)
        self.system, self.exact, self.accurate = system, True, True
        self.cost, self.penalty_cost = system.solve_cost + PASSES * self.rows, system.factor_cost
        self.force, self.previous = self.zeros(self.rows), self.zeros(self.size)
        self.anchor, self.anchor_descent = self.zeros(self.size), self.zeros(self.size)
        self.anchor_force, self.anchor_target = self.zeros(self.rows), self.zeros(self.rows)

    @property
    def factorizations(self):
        return self.system.factorizations

    cdef void follow(self, const double* penalties) noexcept:
        self.penalties = penalties
        self.system.follow(penalties)

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta = beta
        return self.system.set_penalty(beta)

    cdef int start(self) except -1 nogil:
        self.age = 0
        return Step.start(self)

    cdef int drop_anchor(self) except -1 nogil:
        if self.age:
            self.start()
        blas.copy(self.size, self.point, self.anchor)
        blas.copy(self.rows, self.target, self.anchor_target)
        blas.combine(self.rows, 1, self.image, -1, self.target, self.anchor_force)
        self.weigh(self.anchor_force, self.anchor_force)
        self.operator.adjoint(self.anchor_force, self.previous)
        self.function.gradient(self.point, self.anchor_descent)
        blas.combine(self.size, -1, self.anchor_descent, -1, self.previous, self.anchor_descent)
        return 0

    cdef int advance(self) except -1 nogil:
        cdef Py_ssize_t n = self.size, m = self.rows, j
        if self.system.refresh() or self.age % ANCHOR_INTERVAL == 0:
            self.drop_anchor()
        self.age += 1
        blas.copy(n, self.point, self.previous)
        for j in range(n):
            self.point[j] = (
                self.anchor_descent[j] + self.system.ridge[j] * (self.point[j] - self.anchor[j])
            )
        blas.combine(m, 1, self.target, -1, self.anchor_target, self.force)
        self.system.kkt.solve(self.point, self.force)
        blas.axpy(n, 1, self.anchor, self.point)
        blas.axpy(m, 1, self.anchor_force, self.force)
        _add_product(m, self.target, self.system.dual_reg, self.force, self.image)
        return 0

    cdef int subgradient(self, double* out, bint fresh) except -1 nogil:
        cdef Py_ssize_t j
        if fresh:
            return self.function.gradient(self.point, out)
        self.operator.adjoint(self.force, out)
        for j in range(self.size):
            out[j] = -out[j] - self.system.ridge[j] * (self.point[j] - self.previous[j])
        return 0
