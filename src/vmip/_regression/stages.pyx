"""Minimize a block's model by the cheapest of three stages: sweeps, ADMM and Newton's method.

Sweeps come first. Anything dearer starts once the work that they have done, and the work that
their rate foretells, would pay for it. Work is counted, never timed, so that runs repeat.
"""

cimport cython
from libc.math cimport INFINITY, log

from vmip._regression.working_set cimport has_gram

cdef double FORESIGHT = 4  # the forecast is trusted up to this many times the work done
cdef double SMALL_WORK = 3e4  # a few microseconds
cdef double EXACT = 1e-4  # share of the goal below which a gap hides no missing feature
cdef double FACTOR_COST = 0.03  # of a Cholesky factorization, over its order cubed
cdef double ADMM_SETUP = 3e6
cdef double ADMM_ITERATIONS = 100
cdef enum:
    CYCLE = 5
    MOST_IDLE = 30  # cycles without a smaller gap, after which the caller measures afresh


@cython.final
cdef class Stages:
    def __init__(self, Block block, bint finish, admm):
        """`admm(block, gap, limit)` runs ADMM on the block, and returns its iterations."""
        self.block, self.finish, self.admm = block, finish, admm
        self.sweeps, self.active_set = Sweeps(block), ActiveSet(block)
        self.group_newton = GroupNewton(block)

    cdef void begin(self, Limits limits) noexcept:
        self.iterations, self.limits = 0, limits

    cdef int minimize(self, Goal goal) except -1 nogil:
        cdef double start = self.spent, gap = self.block.gap_at(self.block.w, self.block.pull)
        cdef double budget = SMALL_WORK, least = gap, before, cost
        cdef Py_ssize_t idle = 0, sweeps = self.sweeps.count
        cdef bint can_sweep = self.finish and self.sweeps.can_run()
        if not can_sweep or self.gram_pays(SMALL_WORK):
            self.form()
        if not (self.finish and self.sweeps.can_run()):
            return self.run_admm(goal, INFINITY)
        self.sweeps.prepare()
        budget += 4 * self.sweeps.cost()

        while idle < MOST_IDLE and not self.exhausted():
            before, cost = gap, self.finish_price()
            if cost <= budget:
                self.iterations += 1
                self.spent += self.run_finish(cost, budget)
                gap = self.block.gap_at(self.block.w, self.block.pull)
                if gap <= EXACT * goal.gap or (
                    self.sweeps.count > sweeps and self.is_reached(goal, gap, self.spent - start)
                ):
                    return 0
                self.sweep(1)  # to bring in the zeros that should move
                budget = max(budget, self.spent - start)
            else:
                cost = self.sweep(CYCLE) * self.sweeps.cost()
                gap = self.block.gap_at(self.block.w, self.block.pull)
                if self.is_reached(goal, gap, self.spent - start):
                    break
                cost *= log(gap / goal.gap) / log(before / gap) if gap < before else INFINITY
                budget = self.spent - start + min(cost, FORESIGHT * (self.spent - start))
                if not has_gram(self.block) and self.gram_pays(budget):
                    self.form()
                    self.sweeps.prepare()
                elif self.admm_price() <= min(cost, self.spent - start):
                    self.form()
                    return self.try_admm(goal)
            idle = 0 if gap < least else idle + 1
            least = min(least, gap)

        # The active set's factor serves later calls too, and that of groups does not.
        cost = self.finish_price()
        if cost <= SMALL_WORK + 0.1 * (self.spent - (start if self.block.penalty.grouped else 0)):
            self.run_finish(cost, 0)  # exact to rounding, at next to no cost
        return 0

    cdef bint is_reached(self, Goal goal, double gap, double spent) noexcept nogil:
        return not gap > (goal.loose_gap if spent >= goal.patience else goal.gap)

    cdef double finish_price(self) except? -1 nogil:
        if not has_gram(self.block):
            return INFINITY
        return self.group_newton.price() if self.block.penalty.grouped else self.active_set.price()

    cdef double run_finish(self, double price, double budget) except? -1 nogil:
        """Minimize over the support, and return the work."""
        if self.block.penalty.grouped:
            return self.group_newton.minimize(budget, self.limits.deadline)
        self.active_set.minimize(self.limits.deadline)
        return price

    cdef int gram_pays(self, double budget) except -1 nogil:
        """For groups it must also make a sweep cheaper, or leave enough for their dear finish."""
        cdef double count = self.block.count
        if self.block.penalty.grouped and count * count > 2 * self.sweeps.cost():
            return self.gram_price() + self.group_newton.price() <= budget
        return self.gram_price() <= budget + self.credit

    cdef double gram_price(self) noexcept nogil:
        """The cost of extending the Gram matrix, and of the first factorization after it."""
        cdef double count = self.block.count, formed = self.block.formed
        if count > self.block.design.gram_limit:
            return INFINITY
        return FACTOR_COST * (count ** 3 - formed ** 3) + self.block.design.gram_cost(
            self.block.formed, self.block.count, self.block.features
        )

    cdef double admm_price(self) except -1 nogil:
        cdef double count = self.block.count, side
        if not self.block.penalty.grouped:
            return INFINITY
        if self.admm_is_slow and self.gram_price() + self.group_newton.price() < INFINITY:
            return INFINITY
        if count > self.block.design.gram_limit:  # L-BFGS takes several times more iterations
            return ADMM_SETUP + 4 * ADMM_ITERATIONS * (self.sweeps.cost() + 60 * count)
        side = min(count, 2.0 * self.block.design.samples)
        return ADMM_SETUP + count * side * (ADMM_ITERATIONS * self.block.tasks + 0.1 * side)

    cdef int form(self) except -1 nogil:
        if self.gram_price() < INFINITY:
            self.credit = max(self.credit - self.gram_price(), 0)
            self.block.form()
        return 0

    cdef int sweep(self, Py_ssize_t most) except -1 nogil:
        cdef Py_ssize_t count = self.sweeps.cycle(min(most, self.limits.max_iter - self.iterations))
        cdef double cost = count * self.sweeps.cost()
        self.iterations, self.spent = self.iterations + count, self.spent + cost
        self.credit += 0 if has_gram(self.block) else cost / 2
        return count

    cdef int run_admm(self, Goal goal, double most) except -1 nogil:
        cdef double gap = goal.gap if goal.patience == INFINITY else goal.loose_gap
        cdef Py_ssize_t limit = self.limits.max_iter - self.iterations
        if most < limit:
            limit = <Py_ssize_t>most
        with gil:
            self.iterations += self.admm(self.block, gap, limit)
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
