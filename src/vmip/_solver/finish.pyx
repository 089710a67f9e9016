"""Active-set steps and the barrier, for a quadratic g and a piecewise linear-quadratic f."""

cimport cython

from vmip._admm.stopping.residuals cimport Residuals
from vmip._base.status cimport NUMERICAL_ERROR

from vmip._barrier.barrier import Barrier
from vmip.metrics._auto import lbfgs_cost

# A barrier solve, in streamed entries: so many steps, each with a factorization, products, and
# passes over the vectors.
cdef double BARRIER_STEPS = 15, STEP_PRODUCTS = 10, STEP_PASSES = 300
cdef double COLD_ITERATIONS = 1500  # ADMM starts a cold solve only if the barrier costs more
cdef enum:
    TRIES = 2  # the second has a bolder start, and the plan's sturdier solver if there is one


@cython.final
cdef class Finish:
    """Each stage is made when it is first needed."""

    def __init__(self, parts, plan, first):
        """`first` is the active-set method on the plan's first solver, if it has been made."""
        cdef Residuals residuals = parts.residuals
        cdef double P = residuals.g.hessian.cost, m = residuals.rows, n = residuals.size
        self.parts, self.plan, self.barriers = parts, plan, []
        self.polishes = [] if first is None else [first]
        self.price = BARRIER_STEPS * (
            <double>plan.cost + STEP_PRODUCTS * (P + residuals.K.cost) + STEP_PASSES * (m + n)
        )
        self.is_cheap = self.price <= COLD_ITERATIONS * <double>lbfgs_cost(P, residuals.K)

    cpdef PrimalDualActiveSet polish(self, Py_ssize_t index=0):
        if index == len(self.polishes):
            self.polishes.append(PrimalDualActiveSet(self.parts.residuals, self.plan.solver(index)))
        return self.polishes[index]

    cdef int keep_first_solver(self) except -1:
        del self.plan.makers[1:]
        return self.renew_solvers()

    cdef int renew_solvers(self) except -1:
        """The Hessian has changed, and only the first solver has followed it."""
        if len(self.polishes) > 1:
            del self.plan.made[1:], self.barriers[1:], self.polishes[1:]
        return 0

    def run_barrier(self, monitor, Py_ssize_t before):
        """Return the code of the status and the steps, after so many iterations."""
        cdef Py_ssize_t steps = 0, attempt, index
        parts = self.parts
        for attempt in range(TRIES):
            if attempt == len(self.barriers):
                index = min(attempt, len(self.plan.makers) - 1)
                own = self.plan.solver(index), self.polish(index), parts.certificates
                self.barriers.append(Barrier(parts.residuals, *own, attempt > 0))
            barrier = self.barriers[attempt]
            status = barrier.solve(monitor.limits(
                lambda: parts.progress(before + steps + barrier.count),
                monitor.max_iter - before - steps,
            ))
            steps += barrier.count
            if status != NUMERICAL_ERROR or before + steps >= monitor.max_iter:
                break
        return status, steps

    cdef int add_up(self, Py_ssize_t* steps, Py_ssize_t* factorizations) except -1:
        cdef PrimalDualActiveSet polish
        for polish in self.polishes:
            steps[0] += polish.total
            factorizations[0] += polish.system.factorizations
        for barrier in self.barriers:
            factorizations[0] += <Py_ssize_t>barrier.system.factorizations
        return 0
