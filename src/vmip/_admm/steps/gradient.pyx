"""Steps v ← v − B⁻¹∇L for a smooth h, where T = B − M and M = ∇²h + βKᵀK."""

cimport cython
from libc.math cimport fabs, isfinite

from vmip._kkt.base cimport System
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address

import numpy as np

# A move is taken if a parabola through its two slopes has its minimum beyond this share of it.
cdef double LEAST_LENGTH = 0.6
cdef double SURE_LENGTH = 0.98  # short of this, a Newton move is checked by the values too
cdef double SHRINKAGE = 0.1  # the most that one trial shrinks it
cdef double ROUNDING = 1e-12  # of a value: a smaller rise is not one
cdef enum:
    REFRESH_INTERVAL = 200  # steps for which the gradient may be carried by its recurrence
    MOST_TRIALS = 60  # halvings that exhaust a double


cdef class GradientStep(Step):
    """B = ξI, with ξ = base + β · rate. Subclasses learn a better B, and fall back on this.

    `find_bound` returns (base, rate) for ξ ≥ τλ_max(M). It is called when they are first needed.
    """

    def __init__(self, function, operator, find_bound, double tau):
        super().__init__(function, operator)
        self.find_bound, self.tau, self.inflation = find_bound, tau, 1
        self.cost += function.hessian.cost if function.hessian is not None else 0
        self.gradient, self.slope = self.zeros(self.size), self.zeros(self.size)
        self.move, self.change = self.zeros(self.size), self.zeros(self.size)
        self.move_image, self.scratch = self.zeros(self.rows), self.zeros(self.size)
        self.move_force, self.repeats = self.zeros(self.rows), 1

    cdef double scalar(self) except? -1 nogil:
        if not self.bounded:
            with gil:
                self.base, self.rate = self.find_bound()
            self.bounded = True
        return self.inflation * ((self.base + self.beta * self.rate) or 1) / (
            # τ < 1 is proved for a quadratic alone.
            self.tau if self.safe and not self.function.quadratic else 1
        )

    cdef int divide(self, double* x) except -1 nogil:
        """x ← B⁻¹x."""
        blas.scale(self.size, 1 / self.scalar(), x)
        return 0

    cdef int learn(self) except -1 nogil:
        """Improve B after a step."""
        return 0

    cdef int start(self) except -1 nogil:
        self.age = 0
        self.function.gradient(self.point, self.gradient)
        return Step.start(self)

    cdef int forget(self) except -1 nogil:
        self.inflation = 1
        return 0

    cdef int set_safe(self, bint safe) except -1 nogil:
        self.safe = safe
        return 0

    cdef int advance(self) except -1 nogil:
        cdef Py_ssize_t _
        for _ in range(1 if self.safe else self.repeats):
            self.descend()
        return 0

    cdef int descend(self) except -1 nogil:
        cdef double length = 1
        if self.age >= REFRESH_INTERVAL:
            self.start()
        self.age += 1
        blas.combine(self.rows, 1, self.image, -1, self.target, self.move_force)
        self.weigh(self.move_force, self.move_force)
        self.operator.adjoint(self.move_force, self.slope)
        blas.axpy(self.size, 1, self.gradient, self.slope)
        blas.scaled(self.size, -1, self.slope, self.move)
        self.divide(self.move)
        self.share = 1
        self.try_move(1)
        if self.searching and not self.safe:
            length = self.search()
        elif self.function.hessian is None:
            self.shorten()
        blas.axpy(self.size, length, self.move, self.point)
        blas.axpy(self.size, length, self.change, self.gradient)
        blas.axpy(self.rows, length, self.move_image, self.image)
        return 0 if self.safe else self.learn()

    cdef int try_move(self, double shrink) except -1 nogil:
        self.share *= shrink
        blas.scale(self.size, shrink, self.move)
        self.operator.apply(self.move, self.move_image)
        self.weigh(self.move_image, self.move_force)
        return self.function.gradient_change(
            self.point, self.gradient, self.move, self.scratch, self.change
        )

    cdef double move_curvature(self) noexcept nogil:
        """sᵀMs; for an h that is not quadratic, with M averaged along s."""
        return blas.dot(self.size, self.move, self.change) + blas.dot(
            self.rows, self.move_image, self.move_force
        )

    cdef double search(self) except? -1 nogil:
        """Return the best multiple of the move, or shrink the move until 1 will do."""
        cdef double descent, length
        cdef int _
        for _ in range(MOST_TRIALS):
            descent = -blas.dot(self.size, self.slope, self.move)
            length = descent / self.move_curvature()
            if self.function.quadratic:
                return length if isfinite(length) and length > 0 else 1
            if not descent > 0 or length < 0:  # that is rounding
                break
            if not length >= LEAST_LENGTH:
                self.try_move(length if length > SHRINKAGE else SHRINKAGE)
            elif self.accurate and length < SURE_LENGTH and self.rises():
                self.try_move(SHRINKAGE)
            else:
                break
        return 1

    cdef int rises(self) except -1 nogil:
        """Tell whether the move raises the objective. Slopes miss that where a loss flattens."""
        cdef double before = self.function.value(self.point), rise
        blas.combine(self.size, 1, self.point, 1, self.move, self.scratch)
        rise = self.function.value(self.scratch) - before
        blas.combine(self.size, 1, self.slope, -1, self.gradient, self.scratch)
        rise += blas.dot(self.size, self.scratch, self.move)
        rise += blas.dot(self.rows, self.move_image, self.move_force) / 2
        return rise > ROUNDING * fabs(before)

    cdef int shorten(self) except -1 nogil:
        """With no bound on the curvature, double ξ until sᵀBs ≥ τ sᵀMs."""
        cdef double descent, tau = 1 if self.safe else self.tau
        cdef int _
        for _ in range(MOST_TRIALS):
            descent = -blas.dot(self.size, self.slope, self.move)
            if not descent > 0 or tau * self.move_curvature() <= descent * (1 + 1e-6):
                break
            self.inflation *= 2
            self.try_move(0.5)
        return 0

    cdef int subgradient(self, double* out, bint fresh) except -1 nogil:
        if fresh and self.age:
            self.start()
        blas.copy(self.size, self.gradient, out)
        return 0

    def metric(self):
        """Return B as a dense matrix."""
        inverse = np.eye(self.size)
        for row in inverse:
            self.divide(address(row, self.size))
        return np.linalg.inv(inverse)


@cython.final
cdef class FixedStep(GradientStep):
    """B is the matrix of a system."""

    cdef System system

    def __init__(self, function, operator, System system):
        super().__init__(function, operator, None, 1)
        self.system, self.penalty_cost = system, system.factor_cost
        self.cost += system.solve_cost

    @property
    def factorizations(self):
        return self.system.factorizations

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta = beta
        return self.system.set_penalty(beta)

    cdef int divide(self, double* x) except -1 nogil:
        return self.system.solve(x)
