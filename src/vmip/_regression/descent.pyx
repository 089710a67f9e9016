"""Coordinate descent on a working set, with Anderson extrapolation (Bertrand and Massias)."""

cimport cython
from libc.math cimport fabs, sqrt

from vmip._linalg cimport blas, cholesky, costs
from vmip._operators.design.compressed cimport add_column, column_dot, dot_columns, entry, factor
from vmip._regression.group_step cimport minimize_with_norm
from vmip._regression.penalty cimport shrink_entry
from vmip._regression.working_set cimport has_gram

cdef double LONG_STEP = 1.4  # times a safe step; anything below 2 still descends
cdef double VISITS = 30  # moves of a coordinate that cost as much as a sweep's checks of the zeros
cdef double MOVE_COST = 60  # of a move, besides its column of the Gram matrix
cdef enum:
    POWER_STEPS = 8  # for a group's largest eigenvalue
    MOST_INNER_STEPS = 8  # on one group, in one sweep


@cython.final
cdef class CoordinateDescent(Workspace):
    def __init__(self, WorkingSet subset):
        self.subset, self.sparse = subset, subset.design.sparse and subset.tasks == 1

    cdef bint can_run(self) noexcept nogil:
        return has_gram(self.subset) or self.sparse

    cdef double cost(self) noexcept nogil:
        """Of one sweep, in streamed entries."""
        cdef double moves
        if has_gram(self.subset):
            moves = (self.subset.support() + VISITS) * self.subset.tasks
            return moves * (self.subset.count + MOVE_COST)
        return costs.gram_product(
            self.subset.design.product_cost(self.subset.count, self.subset.features)
        )

    cdef int prepare(self) except -1 nogil:
        """Find the step lengths, after the subset has changed."""
        cdef Py_ssize_t size = self.subset.capacity * self.subset.tasks * sizeof(double), group, k
        if self.capacity < self.subset.capacity:
            with gil:
                self.means = <double*>self.grown(self.means, 0, size)
                self.steps = <double*>self.grown(self.steps, 0, size)
                self.history = <double*>self.grown(self.history, 0, (DEPTH + 1) * size)
                self.direction = <double*>self.grown(self.direction, 0, size)
                self.product = <double*>self.grown(self.product, 0, size)
                self.trial = <double*>self.grown(self.trial, 0, size)
            self.capacity = self.subset.capacity
        if has_gram(self.subset):
            for group in range(self.subset.penalty.groups):
                self.steps[group] = self.group_step(group)
            return 0
        self.subset.pack(&self.columns, self.means)
        if not self.change:
            with gil:
                self.change = self.zeros(self.columns.height)
        self.uniform = True
        for k in range(self.columns.height):
            self.uniform &= self.subset.curvature[k] == self.subset.curvature[0]
        if self.subset.penalty.grouped:
            blas.fill(self.columns.height, 0, self.change)
            for group in range(self.subset.penalty.groups):
                self.steps[group] = self.sparse_group_step(group)
            return 0
        for group in range(self.subset.count):
            self.steps[group] = self.column_step(group)
        return 0

    cdef double column_step(self, Py_ssize_t slot) noexcept nogil:
        """Return 1 over the Hessian's diagonal entry, from the sparse column itself."""
        cdef const Compressed* A = &self.columns
        cdef double square = 0
        cdef Py_ssize_t k
        if self.uniform and not self.subset.recentred:
            square = self.subset.total_curvature * self.subset.penalty.norms[slot] ** 2
        else:
            for k in range(A.starts[slot], A.stops[slot]):
                square += self.subset.curvature[A.rows[k]] * entry(A, k) ** 2
            square *= factor(A, slot) ** 2
            square -= self.subset.total_curvature * self.means[slot] ** 2
        return 1 / square if square > 0 else 0

    cdef double group_step(self, Py_ssize_t group) noexcept nogil:
        """Return 1 / λ_max of a group's own Hessian. Up to twice that still descends."""
        cdef Py_ssize_t first = self.subset.penalty.starts[group], lead = self.subset.lead, j
        cdef Py_ssize_t width = self.subset.penalty.starts[group + 1] - first, heaviest = 0
        cdef double* own = self.subset.gram + first * (lead + 1)
        cdef double top, square = 0
        cdef int _
        for j in range(width):
            heaviest = j if own[j * (lead + 1)] > own[heaviest * (lead + 1)] else heaviest
        top = own[heaviest * (lead + 1)]
        if width == 1 or not top > 0:
            return 1 / top if top > 0 else 0
        blas.copy(width, own + heaviest * lead, self.trial)
        for _ in range(POWER_STEPS):
            blas.scaled(width, 1 / blas.norm(width, self.trial), self.trial, self.direction)
            blas.symv(width, own, lead, self.direction, self.trial)
        # Power steps can miss an eigenvector; what they leave of the Frobenius norm bounds it.
        top = blas.norm(width, self.trial)
        for j in range(width):
            square += blas.dot(width, own + j * lead, own + j * lead)
        return 1 / max(top, 0.55 * sqrt(max(square - top * top, 0)))

    cdef double sparse_group_step(self, Py_ssize_t group) noexcept nogil:
        """Bound λ_max by the row sums of |X|ᵀC|X|, which is close for columns that rarely meet."""
        cdef Py_ssize_t first = self.subset.penalty.starts[group], j, k
        cdef Py_ssize_t stop = self.subset.penalty.starts[group + 1]
        cdef const Compressed* A = &self.columns
        cdef const double* curvature = self.subset.majorant
        cdef double top = 0, total
        for j in range(first, stop):
            for k in range(A.starts[j], A.stops[j]):
                self.change[A.rows[k]] += curvature[A.rows[k]] * factor(A, j) * fabs(entry(A, k))
        for j in range(first, stop):
            total = 0
            for k in range(A.starts[j], A.stops[j]):
                total += self.change[A.rows[k]] * fabs(entry(A, k))
            top = max(top, total * factor(A, j))
        for j in range(first, stop):
            for k in range(A.starts[j], A.stops[j]):
                self.change[A.rows[k]] = 0
        return LONG_STEP / top if top > 0 else 0

    cdef void over_entries(self) noexcept nogil:
        cdef Py_ssize_t n = self.subset.count, slot
        cdef double* w = self.subset.w
        cdef double* correlation = self.subset.correlation
        cdef double step, new
        for slot in range(n):
            step = self.steps[slot]
            new = shrink_entry(self.subset.penalty, slot, w[slot] + step * correlation[slot], step)
            if new != w[slot]:
                blas.axpy(n, w[slot] - new, self.subset.gram + slot * self.subset.lead, correlation)
                w[slot] = new

    cdef void over_groups(self) noexcept nogil:
        """Improve each group on its own, and then update the correlations."""
        cdef Py_ssize_t n = self.subset.count, lead = self.subset.lead, group, first, width, task, i
        cdef double* new = self.trial
        cdef double* w
        for group in range(self.subset.penalty.groups):
            first = self.subset.penalty.starts[group]
            width = self.subset.penalty.starts[group + 1] - first
            if not self.minimize_group(group, new):
                self.descend_in_group(group, new)
            for task in range(self.subset.tasks):
                w = self.subset.w + task * n + first
                for i in range(width):
                    if new[task * width + i] != w[i]:
                        blas.axpy(
                            n, w[i] - new[task * width + i], self.subset.gram + (first + i) * lead,
                            self.subset.correlation + task * n,
                        )
                        w[i] = new[task * width + i]

    cdef void descend_in_group(self, Py_ssize_t group, double* new) noexcept nogil:
        """Take a few proximal gradient steps, which cost little next to that update."""
        cdef Py_ssize_t first = self.subset.penalty.starts[group], n = self.subset.count
        cdef Py_ssize_t width = self.subset.penalty.starts[group + 1] - first, inner, task, i, j
        cdef const double* own = self.subset.gram + first * (self.subset.lead + 1)
        cdef const double* w = self.subset.w + first
        cdef double* moved = self.direction
        cdef double step = self.steps[group], slope, square
        blas.fill(width * self.subset.tasks, 0, moved)
        for inner in range(1 if width == 1 else min(1 + n // (8 * width), MOST_INNER_STEPS)):
            for task in range(self.subset.tasks):
                for i in range(width):
                    slope = self.subset.correlation[task * n + first + i]
                    for j in range(width if inner else 0):
                        slope -= own[j + i * self.subset.lead] * moved[task * width + j]
                    new[task * width + i] = w[task * n + i] + moved[task * width + i] + step * slope
            self.subset.penalty.shrink(group, step, new, width)
            square = 0
            for task in range(self.subset.tasks):
                for i in range(width):
                    moved[task * width + i] = new[task * width + i] - w[task * n + i]
                    square += moved[task * width + i] ** 2
            if square == 0:
                break

    cdef bint minimize_group(self, Py_ssize_t group, double* out) noexcept nogil:
        """Minimize over one group exactly, if it is narrow and has no penalty but its norm."""
        cdef Py_ssize_t first = self.subset.penalty.starts[group], lead = self.subset.lead
        cdef Py_ssize_t width = self.subset.penalty.starts[group + 1] - first, i
        cdef double threshold = self.subset.penalty.alpha * self.subset.penalty.l2[group]
        if self.subset.tasks > 1 or self.subset.penalty.positive or width == 1:
            return False
        for i in range(first, first + width):
            if self.subset.penalty.l1[i] > 0 or self.subset.penalty.ridge[i] > 0:
                return False
        return minimize_with_norm(
            width, self.subset.gram + first * (lead + 1), lead, self.subset.w + first,
            self.subset.correlation + first, threshold, out,
        )

    cdef void over_columns(self, bint zeros_too) noexcept nogil:
        """Sweep on the sparse columns themselves. The correlation falls behind, by Xᵀ change."""
        cdef const int* starts = self.subset.penalty.starts
        cdef double* w = self.subset.w
        cdef double* new = self.trial
        cdef double step
        cdef Py_ssize_t group, slot
        for group in range(self.subset.penalty.groups):
            step = self.steps[group]
            if not self.subset.penalty.grouped:
                if zeros_too or w[group] != 0:
                    new[0] = w[group] + step * self.correlation_of(group)
                    self.assign(group, shrink_entry(self.subset.penalty, group, new[0], step))
            elif zeros_too or self.subset.penalty.length(group, w) > 0:
                for slot in range(starts[group], starts[group + 1]):
                    new[slot] = w[slot] + step * self.correlation_of(slot)
                self.subset.penalty.shrink(group, step, new + starts[group], 0)
                for slot in range(starts[group], starts[group + 1]):
                    self.assign(slot, new[slot])

    cdef inline double correlation_of(self, Py_ssize_t slot) noexcept nogil:
        return self.subset.correlation[slot] - self.means[slot] * self.total_change + (
            factor(&self.columns, slot) * column_dot(&self.columns, slot, self.change)
        )

    cdef inline void assign(self, Py_ssize_t slot, double new) noexcept nogil:
        cdef const double* curvature = self.subset.curvature
        cdef double fall = self.subset.w[slot] - new
        if fall == 0:
            return
        self.subset.w[slot] = new
        self.total_change += fall * self.subset.total_curvature * self.means[slot]
        fall *= factor(&self.columns, slot)
        if self.uniform:
            add_column(&self.columns, slot, fall * curvature[0], NULL, self.change)
        else:
            add_column(&self.columns, slot, fall, curvature, self.change)

    cdef void catch_up(self) noexcept nogil:
        """Bring the correlation up to date, after sweeps over the columns."""
        cdef Py_ssize_t count = self.subset.count, slot
        cdef double* correlation = self.subset.correlation
        dot_columns(
            &self.columns, count, NULL, self.change, self.product, self.subset.design.threads
        )
        for slot in range(count):
            correlation[slot] += (
                factor(&self.columns, slot) * self.product[slot]
                - self.means[slot] * self.total_change
            )

    cdef int cycle(self, Py_ssize_t limit) except -1 nogil:
        """Sweep DEPTH times, or `limit` if that is less. Returns the number of sweeps."""
        cdef Py_ssize_t size = self.subset.rows, sweeps = min(limit, DEPTH), k
        cdef bint on_gram = has_gram(self.subset)
        if not on_gram:
            self.total_change = 0
            blas.fill(self.columns.height, 0, self.change)
        for k in range(sweeps):
            blas.copy(size, self.subset.w, self.history + k * size)
            if not on_gram:
                self.over_columns(k == 0)
            elif self.subset.penalty.grouped:
                self.over_groups()
            else:
                self.over_entries()
        if not on_gram:
            self.catch_up()
        self.count += sweeps
        if sweeps == DEPTH:
            self.extrapolate()
        return sweeps

    cdef int extrapolate(self) except -1 nogil:
        """Move to the mean of the last iterates whose differences cancel best, if it is better."""
        cdef Py_ssize_t size = self.subset.rows, i, j
        cdef double[DEPTH * DEPTH] overlaps
        cdef double[DEPTH] shares
        cdef double* moves = self.history
        cdef double* w = self.subset.w
        cdef double total, later = 0
        cdef bint kinked = self.subset.penalty.positive or not self.subset.penalty.grouped
        blas.copy(size, w, moves + DEPTH * size)
        for j in range(DEPTH):
            blas.combine(size, 1, moves + (j + 1) * size, -1, moves + j * size, moves + j * size)
            for i in range(j + 1):
                overlaps[j + i * DEPTH] = blas.dot(size, moves + i * size, moves + j * size)
            overlaps[j * (DEPTH + 1)] *= 1 + 1e-12
            shares[j] = 1
        if not cholesky.factor(DEPTH, overlaps, DEPTH):
            return 0
        cholesky.solve(DEPTH, overlaps, DEPTH, shares)
        total = blas.total(DEPTH, shares)
        blas.copy(size, w, self.trial)
        for j in range(1, DEPTH):
            later += shares[j - 1] / total
            blas.axpy(size, -later, moves + j * size, self.trial)
        for i in range(size):
            if w[i] == 0 or kinked and not self.trial[i] * w[i] > 0:
                self.trial[i] = 0
            self.direction[i] = self.trial[i] - w[i]
        self.subset.apply(self.direction, self.product)
        if (
            blas.dot(size, self.direction, self.product) / 2
            - blas.dot(size, self.direction, self.subset.correlation)
            + self.subset.penalty.value(self.trial) - self.subset.penalty.value(w)
        ) < 0:
            blas.copy(size, self.trial, w)
            blas.axpy(size, -1, self.product, self.subset.correlation)
        return 0
