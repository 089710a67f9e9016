"""What lies outside the theorem: the rule for β, relaxation, and the safeguard over both.

Each time the error falls to a new milestone the fast settings may go on. Otherwise they end,
after a few retries for good. So either the best error tends to zero, or the tail of the sequence
is one that the theorem covers.
"""

cimport cython
from libc.math cimport INFINITY, isfinite, sqrt

from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport to_array
from vmip._loop.status cimport NUMERICAL_ERROR, RUNNING

cdef double MILESTONE_SHARE = 0.9
cdef double LARGEST_RATIO = 100  # between β and what one look at the iterates suggests
cdef double PENALTY_RANGE = 1e10  # around the first β
cdef double BLOW_UP = 1e8  # growth of the iterate that counts as divergence
cdef enum:
    LEAST_INTERVAL = 10  # iterations between looks at β
    LEAST_PATIENCE = 200  # iterations without a milestone
    RETRIES = 2
    # A warm solve is short, and its β nearly right, so it may `hold` β for some iterations. The
    # first few are a jump to the new data, and say nothing of β.
    SETTLING = 10
    HELD_INTERVAL = 25
    HELD_CHANGE = 2


@cython.final
cdef class Control(Workspace):
    def __init__(self, Iterate iterate, double half_step, bint adaptive, bint guarded):
        self.iterate, self.half_step = iterate, half_step
        self.adaptive, self.guarded = adaptive, guarded
        self.least_beta, self.most_beta = iterate.beta / PENALTY_RANGE, iterate.beta * PENALTY_RANGE
        # The dearer a change of β, counted in iterations, the more it must promise.
        price = iterate.x.penalty_cost + iterate.y.penalty_cost
        price /= iterate.x.cost + iterate.y.cost
        self.least_change = clip(1 + sqrt(price) / 4, 1.1, 3)
        self.old_multiplier = self.zeros(iterate.rows)
        self.best_x, self.best_y = self.zeros(iterate.x.size), self.zeros(iterate.y.size)
        self.best_multiplier = self.zeros(iterate.rows)

    cdef int begin(self) except -1 nogil:
        self.penalty_updates = self.fallbacks = self.milestone_count = self.retries = 0
        self.milestone, self.iterate.half_step = INFINITY, self.half_step
        self.keep(Measures(INFINITY, INFINITY, INFINITY, INFINITY, INFINITY))
        self.set_safe(False)
        self.next_look = SETTLING if self.hold else self.next_look
        return 0

    cdef int set_safe(self, bint safe) except -1 nogil:
        self.safe = safe
        if safe and not (self.iterate.x.exact and self.iterate.y.exact):
            self.iterate.half_step = 0  # it is proved for exact steps alone
        self.look()
        self.iterate.x.set_safe(safe)
        return self.iterate.y.set_safe(safe)

    cdef double look(self) noexcept nogil:
        """Return ‖Δλ‖ / ‖BΔy‖ since the last look. x counts too if y is stuck or x is inexact."""
        cdef double x = self.iterate.x.travel(), y = self.iterate.y.travel()
        cdef double dual = blas.distance(
            self.iterate.rows, self.iterate.multiplier, self.old_multiplier
        )
        cdef Py_ssize_t interval = HELD_INTERVAL if self.hold else LEAST_INTERVAL
        self.next_look = self.iterate.count + max(interval, self.iterate.count // 5)
        blas.copy(self.iterate.rows, self.iterate.multiplier, self.old_multiplier)
        return dual / (y if y > 0 and self.iterate.x.exact else max(x, y))

    cdef int adapt(self) except -1 nogil:
        """Now and then, β ← √(β ‖Δλ‖ / ‖BΔy‖)."""
        cdef double beta = self.iterate.beta
        cdef double least_change = max(self.least_change, HELD_CHANGE if self.hold else 1)
        if self.iterate.count < self.next_look or self.safe or not self.adaptive:
            return 0
        if self.hold and self.iterate.count == SETTLING:
            self.look()
            self.next_look = self.hold
            return 0
        beta *= sqrt(clip(self.look() / beta, 1 / LARGEST_RATIO, LARGEST_RATIO))
        beta = clip(beta, self.least_beta, self.most_beta)
        if max(beta / self.iterate.beta, self.iterate.beta / beta) >= least_change:
            self.penalty_updates += 1
            self.iterate.set_penalty(beta)
        return 0

    cdef int review(self, Measures now) except -1 nogil:
        """Keep the best point, and fall back or resume. Returns a status."""
        cdef Py_ssize_t count = self.iterate.count
        cdef bint finite = isfinite(now.error) and isfinite(now.extent)
        cdef bint diverged = not finite or now.extent > BLOW_UP * self.best.extent > 0
        cdef bint stalled = count > 2 * self.milestone_count + LEAST_PATIENCE
        if now.error < self.best.error:
            self.keep(now)
        if not self.guarded or self.safe and not finite:
            return RUNNING if finite else NUMERICAL_ERROR

        if now.error < MILESTONE_SHARE * self.milestone:
            if not self.safe:
                self.milestone, self.milestone_count = now.error, count
            elif now.error < self.milestone / 2:
                self.milestone, self.milestone_count = now.error, count
                self.set_safe(False)
        elif not self.safe and (diverged or stalled):
            self.fallbacks, self.milestone_count = self.fallbacks + 1, count
            if diverged:
                self.retries = RETRIES
                self.rewind()
                self.iterate.start()
            self.set_safe(True)
        elif self.safe and stalled and self.retries < RETRIES:
            self.retries, self.milestone_count = self.retries + 1, count
            self.set_safe(False)
        return RUNNING

    cdef void keep(self, Measures now) noexcept nogil:
        self.best = now
        blas.copy(self.iterate.x.size, self.iterate.x.point, self.best_x)
        blas.copy(self.iterate.y.size, self.iterate.y.point, self.best_y)
        blas.copy(self.iterate.rows, self.iterate.multiplier, self.best_multiplier)

    cdef int rewind(self) except -1 nogil:
        """Return to the best point, with nothing learned."""
        blas.copy(self.iterate.x.size, self.best_x, self.iterate.x.point)
        blas.copy(self.iterate.y.size, self.best_y, self.iterate.y.point)
        blas.copy(self.iterate.rows, self.best_multiplier, self.iterate.multiplier)
        self.iterate.x.forget()
        return self.iterate.y.forget()

    def best_point(self):
        return (
            to_array(self.best_x, self.iterate.x.size),
            to_array(self.best_y, self.iterate.y.size),
            to_array(self.best_multiplier, self.iterate.rows),
        )
