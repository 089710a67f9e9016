"""The test of a point y with multipliers u, on the user's own data, for ADMM and the barrier alike.

For min g(y) + f(Ay), the objective exceeds its minimum by at most

    [f(Ay) + f*(u) − uᵀAy] + ½ rᵀP⁻¹r,     r = ∇g(y) + Aᵀu,  P = ∇²g.

Where P has no usable inverse, rᵀy stands for the second term, and r itself must be small too.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport load, to_array
from vmip._loop.criterion cimport ratio, worse
from vmip._loop.status cimport RUNNING, SOLVED

# Below this share of the size that the scales suggest, a quantity counts as zero.
cdef double FLOOR = 1e-3
# An unsnapped point is accepted after all once it is this much better than the tolerance.
cdef double GIVE_UP = 1e-4


@cython.final
cdef class Judge(Workspace):
    """f is `norm` on the first rows, if there is one, and `pieces` on the rest.

    The gap is relative to `unit`, or to the objective if that is 0.
    """

    def __init__(self, Kernel g, Operator A, Kernel norm, Pieces pieces, Snap snap, System inverse):
        self.g, self.A, self.norm, self.pieces = g, A, norm, pieces
        self.snap, self.inverse, self.size, self.rows = snap, inverse, A.columns, A.rows
        self.first = A.rows - pieces.size
        self.column_scales, self.row_scales = self.zeros(self.size), self.zeros(pieces.size)
        self.y, self.best_y = self.zeros(self.size), self.zeros(self.size)
        self.gradient, self.residual = self.zeros(self.size), self.zeros(self.size)
        self.linear, self.scratch = self.zeros(self.size), self.zeros(self.size)
        self.u, self.best_u, self.z = self.zeros(A.rows), self.zeros(A.rows), self.zeros(A.rows)
        if inverse is not None:
            inverse.set_penalty(1)

    def set_scales(self, columns, rows, double cost):
        """y / columns, rows ∘ Ay and cost · objective are all about 1 in size."""
        load(columns, self.size, self.column_scales)
        load(rows, self.pieces.size, self.row_scales)
        self.cost = cost

    cdef int begin(self) except -1 nogil:
        self.best = self.last = Measures(INFINITY, INFINITY, INFINITY, INFINITY, INFINITY)
        self.best_objective = self.gap_scale = INFINITY
        blas.fill(self.size, 0, self.scratch)
        return self.g.gradient(self.scratch, self.linear)

    def reset(self, double tolerance):
        self.tolerance = tolerance
        self.begin()

    cdef int verdict(self, const double* y, const double* u, const double* x) except -1 nogil:
        """Measure a point, keep it if it is the best, and return its status.

        x shows which rows lie on a kink or a bound. A point that passes is put exactly on them if
        it then still passes; a judge that `insists` waits for such a point.
        """
        cdef bint passes
        self.measure(y, u, NULL)
        if self.last.error < self.best.error:
            self.keep()
        passes = self.last.error <= self.tolerance
        if not passes or self.snap is None:
            return SOLVED if passes else RUNNING
        passes = not self.insists or self.last.error <= GIVE_UP * self.tolerance
        self.measure(y, u, x)
        if self.last.error <= self.tolerance:
            self.keep()
            return SOLVED
        return SOLVED if passes else RUNNING

    cdef int measure(self, const double* y, const double* u, const double* x) except -1 nogil:
        cdef Py_ssize_t n = self.size
        cdef double slack, term
        blas.copy(n, y, self.y)
        blas.copy(self.rows, u, self.u)
        if self.snap is not None:
            if x:
                self.snap.tighten(x, self.y)
            self.snap.clip(self.y)
        self.A.apply(self.y, self.z)
        slack = self.weigh_rows()
        self.g.gradient(self.y, self.gradient)
        self.A.adjoint(self.u, self.residual)
        self.weigh_columns()
        self.objective += self.g.value(self.y)

        self.gap_scale = self.unit or fabs(self.objective)
        if self.inverse is not None:
            blas.copy(n, self.residual, self.scratch)
            self.inverse.solve(self.scratch)
            self.last.gap = slack + blas.dot(n, self.residual, self.scratch) / 2
            self.last.error = 0
        else:
            self.last.gap = slack + fabs(blas.dot(n, self.residual, self.y))
            self.last.error = self.last.dual
            # The objective is up to 3/2 of its larger term, and the gap is to suit both.
            term = max(fabs(blas.dot(n, self.linear, self.y)), FLOOR / self.cost)
            self.gap_scale = self.unit or max(self.gap_scale * 2 / 3, FLOOR * term)
        self.last.error = worse(
            worse(self.last.error, self.last.primal), ratio(self.last.gap, self.gap_scale)
        )
        return 0

    cdef double weigh_rows(self) except? -1 nogil:
        """Make u feasible, start the objective, find the primal residual, and return the slack.

        A constraint must hold relative both to its own row's size and to the largest row.
        """
        cdef double* z = self.z + self.first
        cdef double* u = self.u + self.first
        cdef double slack, typical = 0, worst = 0, largest = 0, own = 0, least = INFINITY
        cdef double lower, upper, softness, excess, slope, size
        cdef Py_ssize_t i
        for i in range(self.size if self.pieces.size else 0):
            typical += fabs(self.y[i]) / self.column_scales[i]
        typical = max(typical / self.size, FLOOR)
        self.objective = self.pieces.value(z) + (self.norm.value(self.z) if self.first else 0)
        slack = self.objective - blas.dot(self.first, self.u, self.z)
        for i in range(self.pieces.size):
            lower, upper = self.pieces.lower[i], self.pieces.upper[i]
            softness = self.pieces.softness[i]
            u[i] = clip(
                u[i], -self.pieces.down[i] if lower > -INFINITY else 0,
                self.pieces.up[i] if upper < INFINITY else 0,
            )
            if u[i] != 0:
                slack += u[i] * ((upper if u[i] > 0 else lower) - z[i] + softness * u[i] / 2)
            excess = z[i] - clip(z[i], lower, upper)
            slope = self.pieces.up[i] if excess > 0 else self.pieces.down[i]
            if softness == 0 and slope == INFINITY:
                size = max(fabs(z[i] - excess), FLOOR / self.row_scales[i])
                largest, worst = max(largest, fabs(z[i])), worse(worst, fabs(excess))
                least = min(least, size)
                own = max(own, fabs(excess) / max(size, typical / self.row_scales[i]))
        self.last.primal = worse(ratio(worst, max(largest, least)), own)
        return fabs(slack)

    cdef void weigh_columns(self) noexcept nogil:
        """Turn Aᵀu into r, and find its relative size: the worse of the given and the scaled."""
        cdef double worst = 0, largest = 0, scaled_worst = 0, scaled_largest = FLOOR / self.cost
        cdef double size, widest = 0
        cdef Py_ssize_t n = self.size, j
        if self.first:  # a norm's multipliers settle slowly in a few places, which matter little
            size = max(
                blas.distance(n, self.gradient, self.linear), blas.norm(n, self.linear),
                FLOOR / (self.cost * self.column_scales[0]),
            )
            blas.axpy(n, 1, self.gradient, self.residual)
            self.last.dual, self.last.extent = blas.norm(n, self.residual) / size, size
            return
        for j in range(self.size):
            size = max(fabs(self.gradient[j] - self.linear[j]), fabs(self.linear[j]))
            size = max(size, fabs(self.residual[j]))
            self.residual[j] += self.gradient[j]
            worst, largest = max(worst, fabs(self.residual[j])), max(largest, size)
            scaled_worst = max(scaled_worst, fabs(self.residual[j]) * self.column_scales[j])
            scaled_largest = max(scaled_largest, size * self.column_scales[j])
            widest = max(widest, self.column_scales[j])
        # With no g, Aᵀu vanishes at the solution, and the floor is the only scale there is.
        size = FLOOR * FLOOR if blas.largest(n, self.gradient) else FLOOR
        largest = max(largest, size / (self.cost * widest))
        self.last.dual = max(worst / largest, scaled_worst / scaled_largest)
        self.last.extent = largest

    cdef void keep(self) noexcept nogil:
        self.best, self.best_objective = self.last, self.objective
        blas.copy(self.size, self.y, self.best_y)
        blas.copy(self.rows, self.u, self.best_u)

    def best_point(self):
        return to_array(self.best_y, self.size), to_array(self.best_u, self.rows)

    def last_point(self):
        return to_array(self.y, self.size), to_array(self.u, self.rows)
