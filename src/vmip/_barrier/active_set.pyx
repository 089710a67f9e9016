"""Newton steps on a guess of the rows that lie on a bound or a kink.

This is the primal-dual active-set method of Hintermüller, Ito and Kunisch. Its steps polish a
point of ADMM or the barrier to rounding. From the answer to a nearby problem, a few of them end the
solve. Nothing guarantees that, so they give up when the guesses stop improving.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._base.status cimport NUMERICAL_ERROR, RUNNING, SOLVED
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip

cdef double REGULARIZATION = 1e-11  # the active rows may be dependent, or too few
# Normal equations lose as many digits as the regularization has. With this much, they lose about
# as much accuracy as it costs, and a well-conditioned guess needs one correction.
cdef double BALANCED = 1e-9
cdef double LOOSE = 1e30  # the scaled dual regularization of a row whose multiplier is fixed
cdef double MARGIN = 1e-9  # in scaled terms: a row that breaks its conditions by less may be right
cdef double ROUGH = 1e-4  # and one that breaks them by more is wrong, even before refinement
cdef double ROUNDING = 3e-16  # of the terms: a residual that refinement cannot lower
cdef double NEAR_ROUNDING = 1e-14  # and one that Krylov steps are not worth trying on
# Active rows that conflict drive their multipliers up by the inverse of the regularization. Where
# those are not unique, they would stay there. So this growth sends them back to zero.
cdef double RUNAWAY = 1e3
cdef double FAST_FALL = 0.6  # of the changes in a step: at a slower rate, the barrier is quicker
cdef double FALL = 1e-3  # of the residual, that is asked of each correction
cdef enum:
    MOST_STEPS = 12
    MOST_IDLE = 2  # steps that change no fewer rows than an earlier one did,
    FEW_CHANGES = 8  # and more than these
    MOST_CORRECTIONS = 4

# Where a row lies. On a bound its multiplier is free, and elsewhere it is the slope of f.
cdef enum:
    BELOW = -2
    ON_LOWER = -1
    BETWEEN = 0
    ON_UPPER = 1  # also for equal bounds
    ABOVE = 2
    DEFERRED = 3  # as BETWEEN, but that the next revision leaves it there


@cython.final
cdef class PrimalDualActiveSet(Workspace):
    def __init__(self, Residuals residuals, kkt):
        self.residuals, self.f = residuals, residuals.plq
        self.size, self.rows = residuals.size, residuals.rows
        self.system = NewtonSystem(residuals, kkt)
        self.places = <signed char*>self.allocate(self.rows, 1)
        self.y, self.move = self.zeros(self.size), self.zeros(self.size + self.rows)
        self.u, self.z = self.zeros(self.rows), self.zeros(self.rows)
        self.dual_reg = self.zeros(self.rows)

    cdef int move_to(self, const double* y, const double* u) except -1 nogil:
        """Place each row where one prox step would."""
        self.residuals.K.apply(y, self.z)
        self.residuals.load(y, self.z, u)
        self.residuals.project()
        self.place(y, self.residuals.z, u)
        return 0

    cdef void clear(self) noexcept nogil:
        """Start from zero, with only the equations active."""
        cdef Py_ssize_t i
        blas.fill(self.size, 0, self.y)
        blas.fill(self.rows, 0, self.u)
        blas.fill(self.rows, 0, self.z)
        self.system.begin()
        for i in range(self.rows):
            self.places[i] = ON_UPPER if self.f.lower[i] == self.f.upper[i] else BETWEEN

    cdef int solve(self, Limits limits, bint wary) except -1 nogil:
        """Return the status; NUMERICAL_ERROR if it gives up. `residuals` holds the best point.

        If `wary`, it goes on only while the changes fall fast, but then for longer.
        """
        cdef double share = FAST_FALL if wary else 1
        cdef Py_ssize_t few = 1 if wary else FEW_CHANGES
        cdef int status = RUNNING, stopped, cutoff
        cdef Py_ssize_t idle = 0, fewest = self.rows + 1
        cdef double allowed = RUNAWAY * max(self.strongest(), 1)
        self.count = 0
        while status == RUNNING:
            self.count += 1
            cutoff = limits.reached(self.count)
            status, stopped = self.step(limits.observed or cutoff, True), limits.observe()
            status = status or stopped or cutoff
            idle = 0 if self.changes < share * fewest or self.changes <= few else idle + 1
            fewest = min(self.changes, fewest)
            if idle >= MOST_IDLE or self.count >= (1 + wary) * MOST_STEPS or not self.changes:
                status = status or NUMERICAL_ERROR
            if status == RUNNING and self.strongest() > allowed:
                blas.fill(self.rows, 0, self.u)
        return status

    cdef double strongest(self) noexcept nogil:
        """Return the largest multiplier, in scaled terms."""
        cdef const double* scales = self.system.scaling.scales + self.size
        cdef double largest = 0
        cdef Py_ssize_t i
        for i in range(self.rows):
            largest = max(largest, fabs(self.u[i]) * self.system.row_units[i] * scales[i])
        return largest

    cdef int run(
        self, const double* y, const double* z, const double* u, Py_ssize_t steps
    ) except -1 nogil:
        """Polish a point whose z shows the active rows, and return SOLVED or RUNNING."""
        cdef Py_ssize_t before = self.rows + 1, _
        cdef int status = RUNNING
        self.place(y, z, u)
        self.residuals.K.apply(self.y, self.z)
        for _ in range(steps):
            status = self.step(True, False)
            if status != RUNNING or not 0 < self.changes < before:
                break
            before = self.changes
        return SOLVED if status == SOLVED else RUNNING

    cdef void place(self, const double* y, const double* z, const double* u) noexcept nogil:
        cdef double lower, upper, smoothing
        cdef Py_ssize_t i
        blas.copy(self.size, y, self.y)
        blas.copy(self.rows, u, self.u)
        self.system.begin()
        for i in range(self.rows):
            lower, upper, smoothing = self.f.lower[i], self.f.upper[i], self.f.smoothing[i]
            if z[i] > upper + (smoothing * self.f.up[i] if smoothing else 0):
                self.places[i] = ABOVE
            elif z[i] < lower - (smoothing * self.f.down[i] if smoothing else 0):
                self.places[i] = BELOW
            elif z[i] == upper or lower == upper:
                self.places[i] = ON_UPPER
            else:
                self.places[i] = ON_LOWER if z[i] == lower else BETWEEN

    cdef int step(self, bint measured, bint leads) except -1 nogil:
        """Minimize g with each row held in its place, and then revise the places.

        A point with misplaced rows is not refined, and is measured only if it is to be `measured`.
        A step `leads` if it does not polish another method's point.
        """
        cdef int status = RUNNING
        self.total += 1
        if not self.factor(BALANCED if leads else REGULARIZATION):
            return NUMERICAL_ERROR
        cdef double before = self.find_residual(), error
        self.correct(INFINITY)
        self.changes = self.revise(ROUGH if leads else MARGIN, False)
        if not (leads and self.changes):
            error = self.find_residual()
            if not self.changes or error > MARGIN:
                self.refine(error, error < FALL * before)
                self.changes = self.revise(MARGIN, False)
        if measured or not self.changes:
            status = self.measure()
        if status == RUNNING:
            if leads and self.changes > 1:
                self.ration()
            self.changes = self.revise(MARGIN if self.changes else 0, True)
        return status

    cdef int refine(self, double error, bint plain) except -1 nogil:
        """`plain` says that the factor is so accurate that a correction needs no Krylov steps."""
        cdef double before = INFINITY, terms
        cdef int _
        blas.copy(self.size, self.system.product, self.system.residual)
        blas.copy(self.rows, self.z, self.system.residual + self.size)
        terms = self.system.length(self.system.residual)
        for _ in range(MOST_CORRECTIONS):
            if not ROUNDING * terms < error < before / 2:
                break
            self.correct(INFINITY if plain else max(ROUNDING * terms, FALL * error))
            before, error = error, self.find_residual()
            if plain and not error < FALL * before and error > NEAR_ROUNDING * terms:
                plain, before = False, INFINITY
        return 0

    cdef void ration(self) noexcept nogil:
        """More active rows than variables would conflict. If so, admit only the most violated.

        They fill half of the room that is left. The others are `DEFERRED` for one step.
        """
        cdef Py_ssize_t n = self.size, room = n, wanted = 0, i
        cdef double* violations = self.move
        cdef double inside, least
        for i in range(self.rows):
            room -= self.is_on_bound(i)
        if self.changes <= room:
            return
        blas.fill(n + self.rows, 0, violations)
        for i in range(self.rows):
            if self.places[i] == BETWEEN:
                inside = clip(self.z[i], self.f.lower[i], self.f.upper[i])
                violations[n + i] = fabs(self.z[i] - inside) * self.system.scaling.scales[n + i]
                wanted += violations[n + i] > MARGIN
        if not 0 <= room < wanted:
            return
        least = self.system.scaling.quantile_of(
            0, n + self.rows, violations, NULL, MARGIN, 1 - max(room / 2.0, 0.5) / wanted
        )
        for i in range(self.rows):
            if 0 < violations[n + i] < least:
                self.places[i] = DEFERRED

    cdef int factor(self, double regularization) except -1 nogil:
        """Fix the multipliers of the rows that are off their bounds, and factor if need be."""
        cdef bint stale = self.system.kkt.user != <void*>self.system
        cdef double dual_reg
        cdef Py_ssize_t i
        for i in range(self.rows):
            dual_reg = self.f.smoothing[i]
            if not self.is_on_bound(i):
                dual_reg = LOOSE * self.system.row_units[i]
                self.u[i] = (
                    self.f.up[i] if self.places[i] == ABOVE
                    else -self.f.down[i] if self.places[i] == BELOW else 0
                )
            stale |= dual_reg != self.dual_reg[i]
            self.dual_reg[i] = dual_reg
        if stale:
            self.system.weigh(self.y, self.u)
        return not stale or self.system.decompose(self.dual_reg, regularization)

    cdef double find_residual(self) except? -1 nogil:
        """Put that of the Newton system, without regularization, into `move`; return its size."""
        cdef Py_ssize_t i
        self.residuals.g.gradient(self.y, self.move)
        self.residuals.K.adjoint(self.u, self.system.product)
        blas.combine(self.size, -1, self.move, -1, self.system.product, self.move)
        for i in range(self.rows):
            self.move[self.size + i] = (
                self.bound(i) + self.f.smoothing[i] * self.u[i] - self.z[i]
                if self.is_on_bound(i) else 0
            )
        return self.system.length(self.move)

    cdef int correct(self, double enough) except -1 nogil:
        cdef Py_ssize_t i
        self.system.solve(self.move, enough)
        blas.axpy(self.size, 1, self.move, self.y)
        for i in range(self.rows):
            self.u[i] += self.move[self.size + i] if self.is_on_bound(i) else 0
        return self.residuals.K.apply(self.y, self.z)

    cdef int measure(self) except -1 nogil:
        cdef double* z = self.residuals.z
        cdef Py_ssize_t i
        self.residuals.load(self.y, self.z, self.u)
        for i in range(self.rows):
            if self.is_on_bound(i):
                z[i] = self.bound(i)
            elif self.places[i] == BETWEEN:
                z[i] = clip(z[i], self.f.lower[i], self.f.upper[i])
            elif self.f.smoothing[i] == 0 and (self.f.down[i] or self.f.up[i]):
                z[i] = max(z[i], self.bound(i)) if self.places[i] > 0 else min(z[i], self.bound(i))
        return self.residuals.termination(True)

    cdef inline bint is_on_bound(self, Py_ssize_t i) noexcept nogil:
        return self.places[i] == ON_LOWER or self.places[i] == ON_UPPER

    cdef inline double bound(self, Py_ssize_t i) noexcept nogil:
        return self.f.upper[i] if self.places[i] > 0 else self.f.lower[i]

    cdef Py_ssize_t revise(self, double margin, bint adopt) noexcept nogil:
        """Count the rows that break their place's conditions, and if `adopt`, move them on."""
        cdef Py_ssize_t changes = 0, i
        cdef int place
        cdef const double* z = self.z
        cdef const double* lower = self.f.lower
        cdef const double* upper = self.f.upper
        for i in range(self.rows):
            if self.places[i] == BETWEEN and lower[i] <= z[i] <= upper[i]:  # as most rows are
                continue
            place = self.next_place(i, margin * self.system.scaling.units[self.size + i])
            changes += place != self.places[i]
            self.places[i] = place if adopt else self.places[i]
        return changes

    cdef inline int next_place(self, Py_ssize_t i, double margin) noexcept nogil:
        cdef double lower = self.f.lower[i], upper = self.f.upper[i], u = self.u[i]
        cdef double z = self.z[i] - self.f.smoothing[i] * u
        cdef int place = self.places[i]
        cdef bint idle = self.f.down[i] == self.f.up[i] == 0
        if place == BETWEEN:
            return ON_UPPER if z > upper + margin else ON_LOWER if z < lower - margin else BETWEEN
        if place == DEFERRED:
            return BETWEEN
        if place == ABOVE:
            return ON_UPPER if z < upper - margin and not idle else ABOVE
        if place == BELOW:
            place = ON_LOWER if lower < upper else ON_UPPER
            return place if z > lower + margin and not idle else BELOW
        margin /= self.system.row_units[i]
        if lower < upper and u * place < -margin:
            return BETWEEN
        if u > self.f.up[i] + margin:
            return ABOVE
        return BELOW if u < -self.f.down[i] - margin else place
