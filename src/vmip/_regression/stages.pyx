"""Minimize a block's model by the cheapest of three stages: sweeps, ADMM and the active set.

Sweeps come first. Anything dearer starts once the work that they have done, and the work that
their rate foretells, would pay for it. Work is counted, never timed, so that runs repeat.
"""

cimport cython
from libc.math cimport INFINITY, log

from vmip._regression.block cimport has_gram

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

    cdef int minimize(self, Goal goal) except -1 nogil:
        cdef double start = self.spent, gap = self.block.gap_at(self.block.w, self.block.pull)
        cdef double budget = SMALL_WORK, least = gap, before, cost
        cdef Py_ssize_t idle = 0, sweeps = self.sweeps.count
        cdef bint can_sweep = self.finish and self.sweeps.can_run()
        if not can_sweep or self.gram_pays(SMALL_WORK):
            self.form()
        if not (self.finish and self.sweeps.can_run()):
            return self.run_admm(goal.gap if goal.patience == INFINITY else goal.loose_gap)
        self.sweeps.prepare()
        budget += 4 * self.sweeps.cost()

        while idle < MOST_IDLE and not self.exhausted():
            before, cost = gap, self.active_set.price() if self.can_finish() else INFINITY
            if cost <= budget:
                self.active_set.minimize(self.watch)
                self.iterations, self.spent = self.iterations + 1, self.spent + cost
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
                    return self.run_admm(goal.gap if goal.patience == INFINITY else goal.loose_gap)
            idle = 0 if gap < least else idle + 1
            least = min(least, gap)

        if self.can_finish() and self.active_set.price() <= SMALL_WORK + 0.1 * self.spent:
            self.active_set.minimize(self.watch)  # exact to rounding, at next to no cost
        return 0

    cdef bint is_reached(self, Goal goal, double gap, double spent) noexcept nogil:
        return not gap > (goal.loose_gap if spent >= goal.patience else goal.gap)

    cdef bint can_finish(self) noexcept nogil:
        return has_gram(self.block) and not self.block.penalty.grouped

    cdef bint gram_pays(self, double budget) noexcept nogil:
        """Groups have no finish, so for them it must also make a sweep cheaper."""
        cdef double count = self.block.count
        if self.block.penalty.grouped and count * count > 2 * self.sweeps.cost():
            return False
        return self.gram_price() <= budget + self.credit

    cdef double gram_price(self) noexcept nogil:
        """The cost of extending the Gram matrix, and of the first factorization after it."""
        cdef double count = self.block.count, formed = self.block.formed
        if count > self.block.design.gram_limit:
            return INFINITY
        return FACTOR_COST * (count ** 3 - formed ** 3) + self.block.design.gram_cost(
            self.block.formed, self.block.count, self.block.features
        )

    cdef double admm_price(self) noexcept nogil:
        cdef double count = self.block.count, side
        if not self.block.penalty.grouped:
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
        cdef Py_ssize_t count = self.sweeps.cycle(min(most, self.limit - self.iterations))
        cdef double cost = count * self.sweeps.cost()
        self.iterations, self.spent = self.iterations + count, self.spent + cost
        self.credit += 0 if has_gram(self.block) else cost / 2
        return count

    cdef int run_admm(self, double gap) except -1 nogil:
        with gil:
            self.iterations += self.admm(self.block, gap, self.limit - self.iterations)
        return 0

    cdef int exhausted(self) except -1 nogil:
        return self.iterations >= self.limit or self.watch.expired()
