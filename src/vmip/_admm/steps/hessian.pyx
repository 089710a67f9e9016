"""BFGS that starts from the factored Hessian, for a loss that is not quadratic."""

cimport cython

from vmip._admm.steps.lbfgs cimport LBFGSStep
from vmip._kkt.weighted cimport HessianSystem
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip

cdef double SHORTFALL = 1.4  # the minimum lies this many moves away: the step is taken again
cdef enum:
    MOST_STEPS = 5
    FEWEST_UPDATES = 3
    MOST_UPDATES = 30


@cython.final
cdef class HessianStep(LBFGSStep):
    """B_0 = ∇²h(v) + KᵀWK, and BFGS's rank-two updates carry it from there.

    The updates are kept as pairs, so the factor may be dense, wide or sparse. B starts again at
    each change of penalty, and when the steps since have cost about as much as a factorization.
    """

    cdef HessianSystem hessian

    def __init__(self, function, operator, HessianSystem hessian):
        price = hessian.factor_cost / (function.design().cost + operator.cost + hessian.solve_cost)
        memory = int(clip(2 * price, FEWEST_UPDATES, MOST_UPDATES))
        self.hessian, hessian.stale = hessian, True
        super().__init__(function, operator, None, memory, hessian)
        hessian.point, self.accurate = self.point, True

    cdef int forget(self) except -1 nogil:
        self.hessian.stale = True
        return LBFGSStep.forget(self)

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta = beta
        return self.forget()

    cdef int set_safe(self, bint safe) except -1 nogil:
        if safe != self.safe:
            self.hessian.majorizes = safe
            self.forget()
        return LBFGSStep.set_safe(self, safe)

    cdef int advance(self) except -1 nogil:
        """Far from the solution one step falls short of the minimum, and λ would run ahead."""
        cdef double descent
        cdef int _
        for _ in range(1 if self.safe else MOST_STEPS):
            self.descend()
            descent = -blas.dot(self.size, self.slope, self.move)
            if self.share == 1 and not descent > SHORTFALL * self.move_curvature():
                break
        return 0

    cdef int learn(self) except -1 nogil:
        return self.forget() if self.held == self.memory else LBFGSStep.learn(self)
