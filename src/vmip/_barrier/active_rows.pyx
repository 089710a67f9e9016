"""Newton steps on a guess of the rows that lie on a bound or a kink: the primal-dual active set.

From the answer to a nearby problem a few steps end the solve, to rounding. Nothing guarantees that,
so it gives up as soon as the guesses stop improving.
"""

cimport cython

from vmip._barrier.newton cimport NewtonSystem
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport Workspace, load
from vmip._loop.status cimport MAX_ITER, NUMERICAL_ERROR, RUNNING, STOPPED, TIME_LIMIT
from vmip._loop.watch cimport Watch
from vmip._optimality.residuals cimport Judge
from vmip._kernels.pieces cimport Pieces

cdef double REGULARIZATION = 1e-11
cdef double LOOSE = 1e30  # the softness, in its own units, of a row whose multiplier is fixed
cdef enum:
    MOST_STEPS = 12
    MOST_IDLE = 2  # steps that change no fewer rows than an earlier one did

# Where a row lies. On a bound its multiplier is free, and elsewhere it is the slope of f.
cdef enum:
    BELOW = -2
    ON_LOWER = -1
    BETWEEN = 0
    ON_UPPER = 1  # also for equal bounds
    ABOVE = 2


@cython.final
cdef class ActiveRows(Workspace):
    cdef Judge judge
    cdef Pieces f
    cdef readonly NewtonSystem system
    cdef readonly Py_ssize_t count
    cdef public bint stale  # the saddle's factorization is not this method's
    cdef Py_ssize_t size, rows
    cdef signed char* places
    cdef double* y
    cdef double* u
    cdef double* z
    cdef double* softness
    cdef double* move  # Δy, then Δu

    def __init__(self, Judge judge, saddle):
        self.judge, self.f, self.size, self.rows = judge, judge.pieces, judge.size, judge.rows
        self.system, self.stale = NewtonSystem(judge, saddle), True
        self.places = <signed char*>self.allocate(self.rows, 1)
        self.y, self.move = self.zeros(self.size), self.zeros(self.size + self.rows)
        self.u, self.z = self.zeros(self.rows), self.zeros(self.rows)
        self.softness = self.zeros(self.rows)
        self.system.begin()

    def move_to(self, y, u):
        load(y, self.size, self.y)
        load(u, self.rows, self.u)

    def solve(self, Py_ssize_t limit, Watch watch, observer):
        """Return the status; NUMERICAL_ERROR if it gives up. The judge holds the best point."""
        cdef int status = RUNNING
        cdef bint observed = observer is not None
        cdef Py_ssize_t idle = 0, fewest = self.rows + 1, changes
        with nogil:
            self.guess()
            while status == RUNNING:
                status = self.step()
                changes = self.revise()
                idle, fewest = 0 if changes < fewest else idle + 1, min(changes, fewest)
                if observed:
                    with gil:
                        if observer():
                            status = status or STOPPED
                if watch.expired():
                    status = status or TIME_LIMIT
                if self.count >= limit:
                    status = status or MAX_ITER
                if idle >= MOST_IDLE or self.count >= MOST_STEPS:
                    status = status or NUMERICAL_ERROR
        return status

    cdef int guess(self) except -1 nogil:
        """Place each row where one prox step would."""
        cdef double unit, v, slope
        cdef Py_ssize_t i
        self.count = 0
        self.judge.A.apply(self.y, self.z)
        for i in range(self.rows):
            unit = self.system.row_units[i]
            v = self.z[i] + unit * self.u[i]
            slope = (v - clip(v, self.f.lower[i], self.f.upper[i])) / (unit + self.f.softness[i])
            if slope > self.f.up[i] or slope < -self.f.down[i]:
                self.places[i] = ABOVE if slope > 0 else BELOW
            elif slope > 0 or self.f.lower[i] == self.f.upper[i]:
                self.places[i] = ON_UPPER
            else:
                self.places[i] = ON_LOWER if slope < 0 else BETWEEN
        return 0

    cdef int step(self) except -1 nogil:
        """Minimize g with each row held in its place, and judge the point."""
        cdef double* row_moves = self.move + self.size
        cdef Py_ssize_t i
        self.count += 1
        for i in range(self.rows):
            row_moves[i] = self.fix(i)
        if self.stale:
            self.system.begin()
            self.system.regularization = REGULARIZATION
            self.system.weigh(self.y, self.u)
            if not self.system.decompose(self.softness):
                return NUMERICAL_ERROR
            self.stale = False
        self.judge.g.gradient(self.y, self.move)
        self.judge.A.adjoint(self.u, self.judge.scratch)
        blas.combine(self.size, -1, self.move, -1, self.judge.scratch, self.move)
        self.system.solve(self.move, True)
        blas.axpy(self.size, 1, self.move, self.y)
        self.judge.A.apply(self.y, self.z)
        for i in range(self.rows):
            if self.is_on_bound(i):
                self.u[i] += row_moves[i]
                self.z[i] = self.bound(i) + self.f.softness[i] * self.u[i]
        return self.judge.verdict(self.y, self.u, self.z)

    cdef inline bint is_on_bound(self, Py_ssize_t i) noexcept nogil:
        return self.places[i] == ON_LOWER or self.places[i] == ON_UPPER

    cdef inline double bound(self, Py_ssize_t i) noexcept nogil:
        return self.f.upper[i] if self.places[i] > 0 else self.f.lower[i]

    cdef inline double fix(self, Py_ssize_t i) noexcept nogil:
        """Set a row's part of the Newton system, and return its right-hand side."""
        cdef bint on_bound = self.is_on_bound(i)
        cdef double softness = self.f.softness[i] if on_bound else LOOSE * self.system.row_units[i]
        self.stale |= softness != self.softness[i]
        self.softness[i] = softness
        if on_bound:
            return self.bound(i) + softness * self.u[i] - self.z[i]
        self.u[i] = (
            self.f.up[i] if self.places[i] == ABOVE
            else -self.f.down[i] if self.places[i] == BELOW else 0
        )
        return 0

    cdef Py_ssize_t revise(self) except -1 nogil:
        """Move each row that breaks its place's conditions to the next place, and count them."""
        cdef Py_ssize_t changes = 0, i
        cdef int place
        self.judge.A.apply(self.y, self.z)
        for i in range(self.rows):
            place = self.next_place(i)
            changes += place != self.places[i]
            self.places[i] = place
        return changes

    cdef inline int next_place(self, Py_ssize_t i) noexcept nogil:
        cdef double lower = self.f.lower[i], upper = self.f.upper[i], u = self.u[i]
        cdef double z = self.z[i] - self.f.softness[i] * u
        cdef int place = self.places[i]
        if place == BETWEEN:
            return ON_UPPER if z > upper else ON_LOWER if z < lower else BETWEEN
        if place == ABOVE:
            return ON_UPPER if z < upper and u != 0 else ABOVE
        if place == BELOW:
            return (ON_LOWER if lower < upper else ON_UPPER) if z > lower and u != 0 else BELOW
        if lower < upper and u * place < 0:
            return BETWEEN
        return ABOVE if u > self.f.up[i] else BELOW if u < -self.f.down[i] else place
