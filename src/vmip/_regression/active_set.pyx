"""Newton's method on the support, for a separable penalty and a subset with its Gram matrix.

While no sign changes, the problem is a linear system. A Cholesky factor of the support's Hessian
follows the support by insertions and deletions, from round to round and along a path.
"""

cimport cython
from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.string cimport memset

from vmip._linalg cimport blas, cholesky, costs
from vmip._regression.penalty cimport has_kink

# A column whose squared distance from the others' span is below this share lies in that span.
cdef double DEPENDENT = 1e-13
cdef double SOLVE_PASSES = 4  # over the factor, for the solves or for one dependent column
cdef double REFACTORINGS = 2  # deletions cost about as much as the insertions before them
cdef double SHORTEST_PROJECTED_STEP = 0.02  # a shorter one stops at the first kink
cdef enum:
    WIDEST_INSERTION = 192  # columns, enough for BLAS 3


cdef inline double slope_at(WorkingSet subset, Py_ssize_t slot) noexcept nogil:
    """The negative gradient of loss and penalty, at a nonzero."""
    cdef double w = subset.w[slot]
    return subset.correlation[slot] - subset.penalty.alpha * (
        subset.penalty.ridge[slot] * w + copysign(subset.penalty.l1[slot], w)
    )


@cython.final
cdef class ActiveSet(Workspace):
    def __init__(self, WorkingSet subset):
        self.subset = subset
        self.ridged = blas.largest(subset.whole.count, subset.whole.ridge) > 0

    cdef void renumber(self) noexcept nogil:
        """Follow the subset's `keep`."""
        cdef Py_ssize_t k
        for k in range(self.size):
            if self.slots[k] >= 0:
                self.slots[k] = self.subset.moved[self.slots[k]]

    cdef bint is_current(self) noexcept nogil:
        return self.version == self.subset.version and (
            not self.ridged or self.alpha == self.subset.penalty.alpha
        )

    cdef double upkeep(self) noexcept nogil:
        """Return the cost of deleting the factor's zeros, less the work that it saves."""
        cdef double kept = 0, cost = 0
        cdef Py_ssize_t k
        for k in range(self.size if self.is_current() else 0):
            if self.slots[k] >= 0 and self.subset.w[self.slots[k]] != 0:
                kept += 1
            else:
                cost += <double>self.size * (self.size - k)
        return cost - costs.cholesky(kept)

    cdef double price(self) noexcept nogil:
        """Estimate the cost of `minimize`, in streamed entries."""
        cdef double support = self.subset.support()
        cdef double rank = support if self.ridged else min(support, self.subset.design.samples)
        cdef double factoring = costs.cholesky(rank) + min(self.upkeep(), 0)
        return REFACTORINGS * factoring + SOLVE_PASSES * (1 + support - rank) * rank * rank

    cdef int reserve(self) except -1 nogil:
        cdef Py_ssize_t capacity = self.subset.capacity, support = self.subset.support(), lead, j
        cdef double* factor
        if self.capacity < capacity:
            with gil:
                self.slots = <int*>self.grown(
                    self.slots, self.size * sizeof(int), capacity * sizeof(int)
                )
                self.waiting = <int*>self.grown(self.waiting, 0, capacity * sizeof(int))
                self.held = <char*>self.grown(self.held, 0, capacity)
                self.origin = <double*>self.grown(self.origin, 0, 5 * capacity * sizeof(double))
            self.capacity, self.slope = capacity, self.origin + capacity
            self.move, self.overshoot = self.origin + 2 * capacity, self.origin + 3 * capacity
            self.scratch = self.origin + 4 * capacity
        if support > self.lead:
            lead = (min(max(support * 4 // 3, 64), capacity) + 7) // 8 * 8 | 8
            with gil:
                factor = self.zeros(lead * lead)
                for j in range(self.size):
                    blas.copy(
                        self.size - j, self.factor + j * (self.lead + 1), factor + j * (lead + 1)
                    )
                self.release(self.factor)
            self.factor, self.lead = factor, lead
        return 0

    cdef int minimize(self, Deadline deadline) except -1 nogil:
        """Minimize over the support. It can shrink, but no zero moves."""
        if self.upkeep() >= 0:
            self.size, self.version = 0, self.subset.version
        self.alpha = self.subset.penalty.alpha
        self.reserve()
        blas.copy(self.subset.count, self.subset.w, self.origin)
        self.remove_zeros()
        if self.insert_support(deadline):
            self.descend(deadline)
        return self.refresh()

    cdef int refresh(self) except -1 nogil:
        """Bring the correlation up to date with w."""
        cdef Py_ssize_t n = self.subset.count
        blas.axpy(n, -1, self.subset.w, self.origin)
        self.subset.apply(self.origin, self.scratch)
        blas.axpy(n, 1, self.scratch, self.subset.correlation)
        return 0

    cdef void remove_zeros(self) noexcept nogil:
        cdef Py_ssize_t k, later
        for k in range(self.size - 1, -1, -1):
            if self.slots[k] < 0 or self.subset.w[self.slots[k]] == 0:
                cholesky.remove(self.size, self.factor, self.lead, k, self.scratch)
                self.size, self.deletions = self.size - 1, self.deletions + 1
                for later in range(k, self.size):
                    self.slots[later], self.slope[later] = (
                        self.slots[later + 1], self.slope[later + 1]
                    )

    cdef int insert_support(self, Deadline deadline) except -1 nogil:
        """Bring every nonzero into the factor, or make it zero. Returns 0 if the time is up."""
        cdef Py_ssize_t count = 0, done = 0, width = WIDEST_INSERTION, inserted, slot, k
        memset(self.held, 0, self.subset.count)
        for k in range(self.size):
            self.held[self.slots[k]] = True
        for slot in range(self.subset.count):
            if self.subset.w[slot] != 0 and not self.held[slot]:
                # The largest come first: they are least likely to leave, which costs most there.
                k, count = count, count + 1
                self.scratch[slot] = fabs(self.subset.w[slot]) * self.subset.penalty.norms[slot]
                while k and self.scratch[self.waiting[k - 1]] < self.scratch[slot]:
                    self.waiting[k], k = self.waiting[k - 1], k - 1
                self.waiting[k] = slot
        while done < count:
            if deadline.expired():
                return False
            width = min(width, count - done)
            if not self.ridged:
                width = max(min(width, self.subset.design.samples - self.size), 1)
            inserted = self.insert(width, self.waiting + done)
            done += inserted
            if inserted == width:
                width = min(2 * width, WIDEST_INSERTION)
            else:
                done, width = done + self.eliminate(self.waiting[done]), 1
        return True

    cdef Py_ssize_t insert(self, Py_ssize_t count, const int* slots) noexcept nogil:
        """Extend the factor up to the first dependent column, and return how many came before.

        That column's row of the factor is left in place, for `eliminate`.
        """
        cdef Py_ssize_t old = self.size, lead = self.lead, i, j
        cdef double* rows = self.factor + old
        cdef double* corner = rows + old * lead
        cdef const double* column
        cdef double pivot
        for j in range(count):
            self.slots[old + j] = slots[j]
        for j in range(old + count):
            column = self.subset.gram + self.slots[j] * self.subset.lead
            for i in range(max(j - old, 0), count):
                rows[i + j * lead] = column[slots[i]]
        for j in range(count):
            corner[j * (lead + 1)] += self.alpha * self.subset.penalty.ridge[slots[j]]
            self.overshoot[j] = DEPENDENT * corner[j * (lead + 1)]
        cholesky.extend(old, count, self.factor, lead, self.scratch)
        for j in range(count):
            if not corner[j * (lead + 1)] > self.overshoot[j]:
                count = j
                break
            pivot = sqrt(corner[j * (lead + 1)])
            blas.scale(count - j, 1 / pivot, corner + j * (lead + 1))
            for i in range(j + 1, count):
                blas.axpy(
                    count - i, -corner[i + j * lead], corner + i + j * lead, corner + i * (lead + 1)
                )
        self.size, self.insertions = old + count, self.insertions + count
        return count

    cdef bint eliminate(self, int slot) noexcept nogil:
        """Trade a dependent column against the factor's, until one coefficient is zero.

        The fit stays the same and the penalty does not rise. Tells whether that one is `slot`.
        """
        cdef Py_ssize_t n = self.size, k
        cdef double* w = self.subset.w
        cdef double rate = 0, length
        for k in range(n):
            self.move[k] = -self.factor[n + k * self.lead]
        cholesky.backward(n, self.factor, self.lead, self.move)
        self.slots[n], self.move[n] = slot, 1
        for k in range(n + 1):
            rate += self.move[k] * slope_at(self.subset, self.slots[k])
        blas.scale(n + 1, copysign(1, rate), self.move)
        length = self.first_kink(n + 1)
        if length == INFINITY:  # then the slope is rounding, and the column goes
            blas.scale(n + 1, -copysign(1, w[slot] * self.move[n]), self.move)
            length = min(self.first_kink(n + 1), fabs(w[slot]))
        self.advance(n + 1, length)
        self.remove_zeros()
        return w[slot] == 0

    cdef double kink(self, Py_ssize_t k) noexcept nogil:
        """Return the length of the move at which a variable meets its kink."""
        cdef double length = -self.subset.w[self.slots[k]] / self.move[k]
        return length if length > 0 and has_kink(self.subset.penalty, self.slots[k]) else INFINITY

    cdef double first_kink(self, Py_ssize_t count) noexcept nogil:
        cdef double length = INFINITY
        cdef Py_ssize_t k
        for k in range(count):
            length = min(length, self.kink(k))
        return length

    cdef void advance(self, Py_ssize_t count, double length) noexcept nogil:
        """Move, with each variable stopping at its kink."""
        cdef double* w = self.subset.w
        cdef Py_ssize_t k
        for k in range(count):
            if self.kink(k) <= length:
                w[self.slots[k]] = 0
            else:
                w[self.slots[k]] += length * self.move[k]

    cdef int descend(self, Deadline deadline) except -1 nogil:
        """Take Newton steps, and drop the variables that meet a kink, until none does."""
        cdef double descent, first, length
        cdef const double* column
        cdef Py_ssize_t stopped, i, k
        for k in range(self.size):
            self.slope[k] = slope_at(self.subset, self.slots[k])
        while self.size and not deadline.expired():
            self.steps += 1
            blas.copy(self.size, self.slope, self.move)
            cholesky.solve(self.size, self.factor, self.lead, self.move)
            descent, first = blas.dot(self.size, self.move, self.slope), self.first_kink(self.size)
            if not first < 1:
                self.advance(self.size, 1)
                break
            # Going past the first kink drops many variables for one solve, where it does better.
            length = 1
            while length > first and self.gain(length, descent) < first * (1 - first / 2) * descent:
                length = length / 3 if length > SHORTEST_PROJECTED_STEP else first
            length = max(length, first)
            stopped = self.list_stopped(length)
            self.advance(self.size, length)
            blas.scale(self.size, 1 - length, self.slope)
            for i in range(stopped):
                column = self.subset.gram + self.slots[self.waiting[i]] * self.subset.lead
                for k in range(self.size):
                    self.slope[k] -= self.overshoot[i] * column[self.slots[k]]
            self.remove_zeros()
        return 0

    cdef Py_ssize_t list_stopped(self, double length) noexcept nogil:
        """List the variables that a move of this length stops, and what holds each at zero."""
        cdef Py_ssize_t count = 0, k
        for k in range(self.size):
            if self.kink(k) <= length:
                self.waiting[count] = k
                self.overshoot[count] = -(self.subset.w[self.slots[k]] + length * self.move[k])
                count += 1
        return count

    cdef double gain(self, double length, double descent) noexcept nogil:
        """Return the fall of the objective in `advance`."""
        cdef Py_ssize_t count = self.list_stopped(length), slot, i, j
        cdef double gain = length * (1 - length / 2) * descent, product
        cdef const double* column
        for i in range(count):
            slot = self.slots[self.waiting[i]]
            column = self.subset.gram + slot * self.subset.lead
            product = self.alpha * self.subset.penalty.ridge[slot] * self.overshoot[i]
            for j in range(count):
                product += column[self.slots[self.waiting[j]]] * self.overshoot[j]
            gain += self.overshoot[i] * ((1 - length) * self.slope[self.waiting[i]] - product / 2)
        return gain
