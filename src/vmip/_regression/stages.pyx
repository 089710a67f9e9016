"""Minimize a working set's model by coordinate descent, ADMM or Newton's method.

Coordinate descent comes first. A more expensive method starts once the work done so far, and the
work that its rate of convergence predicts, would pay for it.
"""

cimport cython
from libc.math cimport INFINITY, log

from vmip._linalg cimport costs
from vmip._regression.descent cimport DEPTH
from vmip._regression.working_set cimport has_gram

cdef double FORESIGHT = 4  # the prediction is trusted up to this many times the work done
cdef double SMALL_WORK = 3e4  # a few microseconds
cdef double FIRST_SWEEPS = 4  # a finish this cheap comes first; a path takes a third fewer steps
cdef double POLISH_SHARE = 0.1  # of the work so far, which an exact answer is worth
cdef double EXACT = 1e-4  # share of the goal below which a gap hides no missing feature
cdef double ADMM_SETUP = 3e6  # in Python
cdef double ADMM_ITERATIONS = 100  # usual, with exact steps
cdef double LBFGS_ITERATIONS = 400  # usual, where there is no factorization
cdef enum:
    MOST_IDLE = 30  # cycles without a smaller gap, after which the caller measures afresh


@cython.final
cdef class Stages:
    def __init__(self, WorkingSet subset, bint finish, admm):
        """`admm(subset, gap, limit)` runs ADMM on the subset, and returns its iterations."""
        self.subset, self.finish, self.admm = subset, finish, admm
        self.descent, self.active_set = CoordinateDescent(subset), ActiveSet(subset)
        self.conjugate, self.group_newton = ConjugateGradients(subset), GroupNewton(subset)

    cdef void begin(self, Limits limits) noexcept:
        self.iterations, self.limits = 0, limits

    cdef void prepay_gram(self) noexcept nogil:
        """Let the Gram matrix be formed at once, for a caller who knows that it pays."""
        self.credit = INFINITY

    cdef int minimize(self, Goal goal) except -1 nogil:
        cdef double gap = self.subset.gap_at(self.subset.w, self.subset.correlation)
        cdef double start = self.spent, budget = SMALL_WORK, least = gap, before, cost
        cdef Py_ssize_t idle = 0, sweeps = self.descent.count
        if not self.can_sweep() or self.gram_pays(SMALL_WORK):
            self.form()
        if not self.can_sweep():
            return self.run_admm(goal, INFINITY)
        self.prepare()
        budget += FIRST_SWEEPS * self.descent.cost()

        while idle < MOST_IDLE and not self.exhausted():
            before, cost = gap, self.finish_price()
            if cost <= budget:
                self.iterations += 1
                self.spent += self.run_finish(cost, budget)
                gap = self.subset.gap_at(self.subset.w, self.subset.correlation)
                if gap <= EXACT * goal.gap or (
                    self.descent.count > sweeps and self.is_reached(goal, gap, self.spent - start)
                ):
                    return 0
                self.sweep(1)  # to bring in the zeros that should move
                budget = max(budget, self.spent - start)
            else:
                cost = self.sweep(DEPTH) * self.descent.cost()
                gap = self.subset.gap_at(self.subset.w, self.subset.correlation)
                if self.is_reached(goal, gap, self.spent - start):
                    break
                cost *= log(gap / goal.gap) / log(before / gap) if gap < before else INFINITY
                budget = self.spent - start + min(cost, FORESIGHT * (self.spent - start))
                if not has_gram(self.subset) and self.gram_pays(budget):
                    self.form()
                    self.prepare()
                elif self.admm_price() <= min(cost, self.spent - start):
                    self.form()
                    return self.try_admm(goal)
            idle = 0 if gap < least else idle + 1
            least = min(least, gap)

        # The active set's factor serves later calls too, and that of groups does not.
        cost, start = self.finish_price(), start if self.subset.penalty.grouped else 0
        if cost <= SMALL_WORK + POLISH_SHARE * (self.spent - start):
            self.run_finish(cost, 0)  # exact to rounding, at next to no cost
        return 0

    cdef bint is_reached(self, Goal goal, double gap, double spent) noexcept nogil:
        return not gap > (goal.loose_gap if spent >= goal.patience else goal.gap)

    cdef double finish_price(self) except? -1 nogil:
        if not has_gram(self.subset):
            return INFINITY
        return self.group_newton.price() if self.subset.penalty.grouped else self.active_set.price()

    cdef double run_finish(self, double price, double budget) except? -1 nogil:
        """Minimize over the support, and return the work."""
        if self.subset.penalty.grouped:
            return self.group_newton.minimize(budget, self.limits.deadline)
        self.active_set.minimize(self.limits.deadline)
        return price

    cdef int gram_pays(self, double budget) except -1 nogil:
        """For groups it must also make a sweep cheaper, or leave enough for Newton's method."""
        cdef double count = self.subset.count
        if self.subset.penalty.grouped and count * count > 2 * self.descent.cost():
            return self.gram_price() + self.group_newton.price() <= budget
        return self.gram_price() <= budget + self.credit

    cdef double gram_price(self) noexcept nogil:
        """The cost of extending the Gram matrix, and of the first factorization after it."""
        cdef double count = self.subset.count, formed = self.subset.formed
        if count > self.subset.design.gram_limit:
            return INFINITY
        return costs.cholesky(count) - costs.cholesky(formed) + self.subset.design.gram_cost(
            self.subset.formed, self.subset.count, self.subset.features
        )

    cdef double admm_price(self) except -1 nogil:
        cdef double count = self.subset.count, side, solves
        if self.is_linear():  # ADMM can factor the small side of wide data
            side = self.subset.design.samples
            if self.subset.design.sparse or self.admm_is_slow or count < side + side:
                return INFINITY
            return ADMM_SETUP + count * side * (ADMM_ITERATIONS + costs.blocked(side))
        if not self.subset.penalty.grouped:
            return INFINITY
        if self.admm_is_slow and self.gram_price() + self.group_newton.price() < INFINITY:
            return INFINITY
        if count > self.subset.design.gram_limit:
            return ADMM_SETUP + LBFGS_ITERATIONS * self.descent.cost()
        side = min(count, 2.0 * self.subset.design.samples)
        solves = ADMM_ITERATIONS * self.subset.tasks
        return ADMM_SETUP + count * side * (solves + costs.blocked(side))

    cdef int form(self) except -1 nogil:
        if self.gram_price() < INFINITY:
            self.credit = max(self.credit - self.gram_price(), 0)
            self.subset.form()
        return 0

    cdef bint is_linear(self) noexcept nogil:
        """Tell whether conjugate gradients stand in for sweeps. An operator is left to ADMM."""
        return (
            self.subset.whole.ridge_only and self.subset.design.gram_limit > 0
            and not has_gram(self.subset)
        )

    cdef bint can_sweep(self) noexcept nogil:
        return self.finish and (self.descent.can_run() or self.is_linear())

    cdef int prepare(self) except -1 nogil:
        return self.conjugate.restart() if self.is_linear() else self.descent.prepare()

    cdef int sweep(self, Py_ssize_t most) except -1 nogil:
        most = min(most, self.limits.max_iter - self.iterations)
        cdef Py_ssize_t count = self.conjugate.cycle(most) if self.is_linear() else (
            self.descent.cycle(most)
        )
        cdef double cost = count * self.descent.cost()
        self.iterations, self.spent = self.iterations + count, self.spent + cost
        self.credit += 0 if has_gram(self.subset) else cost / 2
        return count

    cdef int run_admm(self, Goal goal, double most) except -1 nogil:
        cdef double gap = goal.gap if goal.patience == INFINITY else goal.loose_gap
        cdef Py_ssize_t limit = self.limits.max_iter - self.iterations
        if most < limit:
            limit = <Py_ssize_t>most
        with gil:
            self.iterations += self.admm(self.subset, gap, limit)
        return 0

    cdef int try_admm(self, Goal goal) except -1 nogil:
        """Let ADMM spend what the finish would cost. If that is too little, it is not run again."""
        cdef double most = ADMM_ITERATIONS * (1 + self.finish_price() / self.admm_price())
        cdef Py_ssize_t before = self.iterations
        self.run_admm(goal, most)
        self.admm_is_slow |= self.iterations - before + 1 > most
        return 0

    cdef int exhausted(self) except -1 nogil:
        return self.limits.reached(self.iterations)
