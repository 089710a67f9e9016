"""What lies outside the theorem: the penalty's rule, relaxation and extrapolation.

A safeguard watches them. Each time the error falls to a new milestone they may go on. Otherwise
they end, after a few retries for good. So either the best error tends to zero, or the tail of the
sequence is one that the theorem covers.
"""

cimport cython
from libc.math cimport INFINITY, isfinite

from vmip._base.status cimport NUMERICAL_ERROR, RUNNING
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport to_array

cdef double MILESTONE_SHARE = 0.9  # any share below 1 makes the milestones tend to zero
cdef double BLOW_UP = 1e8  # growth of the iterate that counts as divergence
cdef enum:
    LEAST_PATIENCE = 200  # iterations without a milestone
    RETRIES = 2  # a stall often passes, and the safe iteration is slow


@cython.final
cdef class Control(Workspace):
    def __init__(
        self, Iterate iterate, double half_step, PenaltyRule rule, Anderson anderson, bint guarded
    ):
        """Without a rule the penalty is fixed."""
        self.iterate, self.half_step, self.guarded = iterate, half_step, guarded
        self.rule, self.anderson = rule, anderson
        self.best_x, self.best_y = self.zeros(iterate.x.size), self.zeros(iterate.y.size)
        self.best_multiplier = self.zeros(iterate.rows)

    cpdef int hold_penalty(self, Py_ssize_t iterations) except -1 nogil:
        """Keep the penalty, and so the factorization, this far into the next solve."""
        self.held = iterations
        return 0

    cdef int begin(self) except -1 nogil:
        self.fallbacks = self.milestone_count = self.retries = 0
        self.milestone = INFINITY
        self.keep(Measures(INFINITY, INFINITY, INFINITY, INFINITY, INFINITY))
        self.set_safe(False)
        return 0 if self.rule is None else self.rule.begin(self.held)

    cdef int set_safe(self, bint safe) except -1 nogil:
        cdef bint exact = self.iterate.x.exact and self.iterate.y.exact
        if self.safe and self.rule is not None:
            self.rule.look(False)
        self.safe = safe
        self.iterate.half_step = self.half_step
        if not exact:  # it is proved for exact steps alone, and comes back halved from a fallback
            self.iterate.half_step *= 0 if safe else 0.5**self.fallbacks
        if self.anderson is not None:
            self.anderson.restart()
            self.anderson.active = not safe
        self.iterate.x.set_safe(safe)
        return self.iterate.y.set_safe(safe)

    cdef int adapt(self) except -1 nogil:
        if self.rule is not None and not self.safe and self.rule.adapt():
            if self.anderson is not None:
                self.anderson.restart()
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
