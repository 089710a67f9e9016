"""Newton's method on the support, for a penalty with groups and a subset with its Gram matrix.

Away from zero, t‖v‖ is smooth: with u = v/‖v‖, its gradient is tu and its Hessian t(I − uuᵀ)/‖v‖.
Unlike sweeps and ADMM, these steps are not slowed by correlated columns, or by columns of unlike
size within a group. That Hessian changes with v, so each step has its own factorization.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, copysign, sqrt

from vmip._linalg cimport blas, cholesky, costs
from vmip._regression.penalty cimport has_kink

cdef double USUAL_STEPS = 10  # from a point that sweeps have left
cdef double LEAST_DAMPING = 1e-14  # share of the diagonal; it is about the Gram matrix's rounding
cdef double DAMPING_GROWTH = 100  # few factorizations then fail before one succeeds
cdef double SUFFICIENT = 0.1  # of the gain that the slope predicts, as in Armijo's rule
cdef enum:
    MOST_STEPS = 30  # then a sweep may bring in the zeros that should move
    MOST_HALVINGS = 30


@cython.final
cdef class GroupNewton(Workspace):
    def __init__(self, WorkingSet subset):
        self.subset = subset

    cdef double price(self) except -1 nogil:
        """Estimate the cost of `minimize`, in streamed entries."""
        self.reserve()
        self.list_support()
        if self.size > self.subset.design.gram_limit:
            return INFINITY
        return USUAL_STEPS * self.step_cost()

    cdef double step_cost(self) noexcept nogil:
        cdef double size = self.size
        return costs.cholesky(size) + size * costs.gram_product(self.subset.count)

    cdef bint can_move(self, Py_ssize_t group, double length, Py_ssize_t entry) noexcept nogil:
        """Tell whether the penalty is smooth in an entry, whose group has this length."""
        if self.subset.w[entry] != 0:
            return True
        cdef Py_ssize_t slot = entry % self.subset.count
        if has_kink(self.subset.penalty, slot) or not self.subset.penalty.norms[slot] > 0:
            return False
        return length > 0 or self.subset.penalty.alpha * self.subset.penalty.l2[group] == 0

    cdef int reserve(self) except -1 nogil:
        cdef Py_ssize_t capacity = self.subset.capacity * self.subset.tasks
        if self.capacity >= capacity:
            return 0
        with gil:
            self.entries = <Py_ssize_t*>self.grown(
                self.entries, 0, 2 * capacity * sizeof(Py_ssize_t)
            )
            self.lengths = <double*>self.grown(self.lengths, 0, 5 * capacity * sizeof(double))
        self.capacity, self.ends = capacity, self.entries + capacity
        self.slope, self.direction = self.lengths + capacity, self.lengths + 2 * capacity
        self.move, self.product = self.lengths + 3 * capacity, self.lengths + 4 * capacity
        return 0

    cdef double minimize(self, double budget, Deadline deadline) except -1 nogil:
        """Minimize over the support, and return the work. It can shrink, but no zero enters.

        While the budget lasts, steps that shrink it are not counted: a sweep would undo them.
        """
        cdef double work = 0, descent
        cdef Py_ssize_t counted = 0, before
        self.reserve()
        self.damping = LEAST_DAMPING
        self.list_support()
        while counted < MOST_STEPS and self.size > 0 and not deadline.expired():
            self.steps, work = self.steps + 1, work + self.step_cost()
            if not self.find_direction():
                break
            descent = blas.dot(self.size, self.slope, self.direction)
            if not descent > 0 or self.search(descent) == 0:
                break
            if descent <= DBL_EPSILON * self.subset.objective:
                break
            before = self.size
            self.list_support()
            counted += self.size == before or work > budget
        return work

    cdef void list_support(self) noexcept nogil:
        cdef const int* starts = self.subset.penalty.starts
        cdef Py_ssize_t n = self.subset.count, group, task, entry
        self.size = 0
        for group in range(self.subset.penalty.groups):
            self.lengths[group] = self.subset.penalty.length(group, self.subset.w)
            for task in range(self.subset.tasks):
                for entry in range(task * n + starts[group], task * n + starts[group + 1]):
                    if self.can_move(group, self.lengths[group], entry):
                        self.entries[self.size] = entry
                        self.size += 1
            self.ends[group] = self.size

    cdef void linearize(self) noexcept nogil:
        """Find the negative gradient, and the lower triangle of the damped Hessian."""
        cdef Py_ssize_t n = self.subset.count, first = 0, group, entry, slot, offset, i, k
        cdef const Py_ssize_t* entries = self.entries
        cdef const double* w = self.subset.w
        cdef const double* gram
        cdef double* column
        cdef double alpha = self.subset.penalty.alpha, inverse, bend, unit, ridge
        for group in range(self.subset.penalty.groups):
            inverse = 1 / self.lengths[group] if self.lengths[group] > 0 else 0
            bend = alpha * self.subset.penalty.l2[group] * inverse
            for k in range(first, self.ends[group]):
                entry, slot = entries[k], entries[k] % n
                offset, unit = entry - slot, w[entry] * inverse
                ridge = alpha * self.subset.penalty.ridge[slot]
                self.slope[k] = self.subset.correlation[entry] - (bend + ridge) * w[entry]
                self.slope[k] -= copysign(alpha * self.subset.penalty.l1[slot], w[entry])
                column = self.factor + k * self.size
                gram = self.subset.gram + slot * self.subset.lead
                for i in range(k, self.size):  # the loss does not couple the tasks
                    column[i] = gram[entries[i] - offset] if 0 <= entries[i] - offset < n else 0
                column[k] += bend * max(1 - unit * unit, 0) + self.damping * (column[k] + bend)
                column[k] += ridge
                for i in range(k + 1, self.ends[group]):
                    column[i] -= bend * unit * (w[entries[i]] * inverse)
            first = self.ends[group]

    cdef int find_direction(self) except -1 nogil:
        """Along dependent columns the damped step is very long, and so ends at a kink."""
        if self.size > self.order:
            with gil:
                self.factor = <double*>self.grown(
                    self.factor, 0, self.size * self.size * sizeof(double)
                )
            self.order = self.size
        while self.damping < 1:
            self.linearize()
            if cholesky.factor_interruptibly(self.size, self.factor, self.size):
                blas.copy(self.size, self.slope, self.direction)
                cholesky.solve(self.size, self.factor, self.size, self.direction)
                return True
            self.damping *= DAMPING_GROWTH
        return False

    cdef double group_kink(self, Py_ssize_t group) noexcept nogil:
        """Return the step at which a group has lost all of its length along itself."""
        cdef double inward = 0
        cdef Py_ssize_t k
        for k in range(self.ends[group - 1] if group else 0, self.ends[group]):
            inward -= self.subset.w[self.entries[k]] * self.direction[k]
        if inward > 0 and self.subset.penalty.alpha * self.subset.penalty.l2[group] > 0:
            return self.lengths[group] * self.lengths[group] / inward
        return INFINITY

    cdef double entry_kink(self, Py_ssize_t k) noexcept nogil:
        """Return the step at which an entry with a kink of its own reaches zero."""
        cdef double w = self.subset.w[self.entries[k]]
        if has_kink(self.subset.penalty, self.entries[k] % self.subset.count):
            return -w / self.direction[k] if w * self.direction[k] < 0 else INFINITY
        return INFINITY

    cdef double first_kink(self) noexcept nogil:
        cdef double first = INFINITY
        cdef Py_ssize_t k
        for k in range(self.subset.penalty.groups):
            first = min(first, self.group_kink(k))
        for k in range(self.size):
            first = min(first, self.entry_kink(k))
        return first

    cdef double gain(self, double length) except? -1 nogil:
        """Set `move` to a step that stops at zero whatever passes a kink, and return its gain.

        The gain is summed from differences, so it is accurate far below the objective's rounding.
        """
        cdef Py_ssize_t rows = self.subset.rows, first = 0, group, entry, k
        cdef double rise = 0, growth, square, w, move
        cdef const double* l1 = self.subset.penalty.l1
        cdef const double* l2 = self.subset.penalty.l2
        cdef const double* ridge = self.subset.penalty.ridge
        cdef bint vanishes
        blas.fill(rows, 0, self.move)
        for group in range(self.subset.penalty.groups):
            vanishes, growth, square = self.group_kink(group) <= length, 0, 0
            for k in range(first, self.ends[group]):
                entry = self.entries[k]
                w = self.subset.w[entry]
                move = length * self.direction[k]
                if vanishes or self.entry_kink(k) <= length:
                    move = -w
                self.move[entry] = move
                growth, square = growth + move * (2 * w + move), square + (w + move) * (w + move)
                rise += l1[entry % self.subset.count] * (move if w > 0 else -move)
                rise += ridge[entry % self.subset.count] * move * (w + move / 2)
            if growth != 0:
                rise += l2[group] * growth / (sqrt(square) + self.lengths[group])
            first = self.ends[group]
        self.subset.apply(self.move, self.product)
        return blas.dot(rows, self.move, self.subset.correlation) - (
            blas.dot(rows, self.move, self.product) / 2 + self.subset.penalty.alpha * rise
        )

    cdef double search(self, double descent) except -1 nogil:
        """Take the longest step that gains enough, and return its length, or 0 if there is none."""
        cdef double length = 1, kink = self.first_kink()
        cdef int _
        for _ in range(MOST_HALVINGS):
            if self.gain(length) > SUFFICIENT * min(length, kink) * descent:
                blas.axpy(self.subset.rows, 1, self.move, self.subset.w)
                blas.axpy(self.subset.rows, -1, self.product, self.subset.correlation)
                return length
            length = kink if length > kink else length / 2
        return 0
