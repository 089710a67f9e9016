"""BFGS that starts from the factored Hessian, for a loss that is not quadratic."""

cimport cython

from vmip._admm.steps.lbfgs cimport LBFGSStep
from vmip._kkt.weighted cimport HessianSystem
from vmip._linalg cimport blas

cdef double SHORTFALL = 1.4  # the minimum lies this many moves away: the step is taken again
cdef enum:
    MOST_STEPS = 5  # for one multiplier update; near the solution the first is enough
    MEMORY = 30  # fewer updates cost more factorizations, and save no iterations


@cython.final
cdef class HessianStep(LBFGSStep):
    """B_0 = ∇²h(v) + KᵀWK, and BFGS's rank-two updates carry it from there.

    The updates are kept as pairs, so the factor may be dense, wide or sparse. B starts again at
    each change of penalty, and when its memory is full.
    """

    cdef HessianSystem hessian

    def __init__(self, function, operator, HessianSystem hessian):
        self.hessian = hessian
        super().__init__(function, operator, None, MEMORY, hessian)
        self.accurate = True

    cdef int forget(self) except -1 nogil:
        self.hessian.move_to(self.point, self.safe)
        return LBFGSStep.forget(self)

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.beta = beta
        return self.forget()

    cdef int set_safe(self, bint safe) except -1 nogil:
        if safe != self.safe:
            self.safe = safe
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
