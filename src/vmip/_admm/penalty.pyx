"""When to look at the penalty, and the rule for one β."""

from libc.math cimport sqrt

from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip

cdef double LARGEST_RATIO = 100  # between β and what one look at the iterates suggests
cdef double PENALTY_RANGE = 1e10  # around the first β
cdef enum:
    LEAST_INTERVAL = 10  # iterations between looks
    # A warm solve is short, and its β nearly right, so it may hold β for some iterations. The
    # first few are a jump to the new data, and say nothing of β.
    SETTLING = 10
    HELD_INTERVAL = 25
    HELD_CHANGE = 2


cdef class PenaltyRule(Workspace):
    """Now and then, β ← √(β ‖Δλ‖ / ‖BΔy‖), with Δ taken since the last look."""

    def __init__(self, Iterate iterate):
        self.iterate, self.old_multiplier = iterate, self.zeros(iterate.rows)
        self.least_beta, self.most_beta = iterate.beta / PENALTY_RANGE, iterate.beta * PENALTY_RANGE
        # The more iterations a change of β costs, the more it must promise.
        self.price = iterate.x.penalty_cost + iterate.y.penalty_cost
        self.price /= iterate.x.cost + iterate.y.cost
        self.least_change, self.interval = clip(1 + sqrt(self.price) / 4, 1.1, 3), LEAST_INTERVAL

    cdef int begin(self, Py_ssize_t held) except -1 nogil:
        self.updates, self.held = 0, held
        self.look(False)
        self.next_look = SETTLING if self.held else self.next_look
        return 0

    cdef int adapt(self) except -1 nogil:
        """Tell whether the penalty has changed."""
        if self.iterate.count < self.next_look:
            return False
        if self.held and self.iterate.count == SETTLING:
            self.look(False)
            self.next_look = self.held
            return False
        return self.look(True)

    cdef int look(self, bint change) except -1 nogil:
        cdef Py_ssize_t interval = max(self.interval, HELD_INTERVAL if self.held else 0)
        cdef bint changed = self.revise(change)
        self.next_look = self.iterate.count + max(interval, self.iterate.count // 5)
        blas.copy(self.iterate.rows, self.iterate.multiplier, self.old_multiplier)
        self.updates += changed
        return changed

    cdef int revise(self, bint change) except -1 nogil:
        """Mark the iterate. If `change`, first adopt a better penalty, and tell if there is one."""
        cdef double x = self.iterate.x.displacement(), y = self.iterate.y.displacement()
        cdef double old = self.iterate.beta, beta
        if not change:
            return False
        beta = blas.distance(self.iterate.rows, self.iterate.multiplier, self.old_multiplier)
        beta /= y if y > 0 and self.iterate.x.exact else max(x, y)  # y may be stuck, or x inexact
        beta = old * sqrt(clip(beta / old, 1 / LARGEST_RATIO, LARGEST_RATIO))
        beta = clip(beta, self.least_beta, self.most_beta)
        if not max(beta / old, old / beta) >= max(self.least_change, HELD_CHANGE * (self.held > 0)):
            return False
        self.iterate.set_penalty(beta)
        return True
