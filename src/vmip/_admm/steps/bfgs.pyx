"""The step of Gu and Yamashita: B is learned by damped BFGS, as a Cholesky factor."""

cimport cython
from libc.math cimport sqrt

from vmip._admm.steps.gradient cimport GradientStep
from vmip._linalg cimport blas, cholesky
from vmip._linalg.workspace cimport load

from vmip._base.validate import as_number

cdef enum:
    LEAST_FULL_UPDATES = 200  # and at least twice the order, since an update learns one direction
    FACTOR_PASSES = 2  # one for the solve, and one for the update
    RELEARNING = 16  # steps in which B recovers from a change of β


@cython.final
cdef class BFGSStep(GradientStep):
    """B ← B + c (llᵀ/lᵀs − BssᵀB/sᵀBs), with l = (M + δI)s.

    B starts as ξI, or from `root`: its lower Cholesky factor, or the square root of another ξ.
    If rounding makes a downdate fail, B starts again as ξI.
    """

    cdef object damping, root
    cdef readonly Py_ssize_t restarts
    cdef Py_ssize_t count, learned  # steps in all, and since B was last made or scaled
    cdef bint stale
    cdef double delta
    cdef double* factor

    def __init__(self, function, operator, find_bound, tau, double delta, damping, root, plain):
        super().__init__(function, operator, find_bound, tau)
        self.delta, self.damping, self.root = delta, damping, root
        self.searching = not (plain or function.quadratic)
        self.factor, self.stale = self.zeros(self.size * self.size), True
        self.cost += FACTOR_PASSES * <double>self.size * self.size
        self.penalty_cost = self.cost * min(self.size, <Py_ssize_t>RELEARNING)

    cdef int forget(self) except -1 nogil:
        self.count, self.restarts, self.stale = 0, 0, True
        return GradientStep.forget(self)

    cdef int restart(self) except -1 nogil:
        cdef Py_ssize_t n = self.size, i
        cdef double root
        self.learned, self.stale = 0, False
        if self.root is None or self.restarts:
            root = sqrt(self.scalar())
        else:
            with gil:
                if self.root.ndim:
                    return load(self.root.T, n * n, self.factor)
                root = self.root
        blas.fill(n * n, 0, self.factor)
        for i in range(n):
            self.factor[i * (n + 1)] = root
        return 0

    cdef int set_penalty(self, double beta) except -1 nogil:
        # M grows by at most the ratio of the penalties, so scaling by it keeps B ⪰ τ(M + δI).
        if beta > self.beta and not self.stale:
            blas.scale(self.size * self.size, sqrt(beta / self.beta), self.factor)
        self.beta, self.learned = beta, 0
        return 0

    cdef int divide(self, double* x) except -1 nogil:
        # A frozen B is safe only if M is constant.
        if self.safe and not self.function.quadratic:
            return GradientStep.divide(self, x)
        if self.stale:
            self.restart()
        cholesky.solve(self.size, self.factor, self.size, x)
        return 0

    cdef double weight(self) except -1 nogil:
        """Return c_k. By default it is 1 at first, and then falls as 1/k²."""
        cdef double share = max(LEAST_FULL_UPDATES, 2.0 * self.size) / (self.learned + 1)
        if self.damping is None:
            return min(share * share, 1)
        with gil:
            return as_number(self.damping(self.count), f"damping({self.count})", 0, 1, "[]")

    cdef int learn(self) except -1 nogil:
        cdef Py_ssize_t n = self.size
        cdef double weight = self.weight(), secant, current
        cdef double* l = self.scratch
        cdef double* Bs = self.slope  # up to the factor −share
        self.count, self.learned = self.count + 1, self.learned + 1
        self.operator.adjoint(self.move_force, l)
        blas.axpy(n, 1, self.change, l)
        blas.axpy(n, self.delta, self.move, l)
        secant, current = blas.dot(n, l, self.move), -blas.dot(n, Bs, self.move)
        if not (weight > 0 and secant > 0 and current > 0):
            return 0
        blas.scale(n, sqrt(weight / secant), l)
        blas.scale(n, sqrt(weight * self.share / current), Bs)
        if not cholesky.update(n, self.factor, n, l, Bs):
            self.restarts, self.stale = self.restarts + 1, True
        return 0
