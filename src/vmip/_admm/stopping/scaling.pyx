"""The units that the data suggest, for each independent component of min g(y) + f(Ky).

The data stay as they are. The units set first penalties, ridges and starting points, and tell the
stopping test which entries are comparable. They never set the size that an error is held to.
"""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._linalg cimport blas
from vmip._linalg.ranks cimport select
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport load, to_array

import numpy as np

cdef double DRIFT = 1e3  # a change of the data's size by this factor calls for new units
cdef double CANCELLED = 1e-4  # of its terms: the least size that ∇g(0) is taken to have
cdef double RESIDUE = 1e-12  # a bound below this share of the others is a zero with rounding
cdef double LOOSE = 1e2  # a bound this far beyond g's own minimum says nothing of the answer
cdef double FAR_BOUND = 1e4  # nor does one this far beyond the nearest bound
cdef enum:
    SAMPLE = 100  # entries that suffice for a rough quantile


@cython.final
cdef class Scaling(Workspace):
    def __init__(self, units, curvature, labels, bint cancels=False):
        """`units` balance K, up to a factor for each component.

        `cancels` says that ∇g(0) is a sum, which may be all rounding.
        """
        cdef Py_ssize_t total = len(units), k, c
        self.size, self.rows = len(curvature), total - len(curvature)
        self.labels, self.first_units = self.hold_indices(labels), self.hold(units)
        for k in range(total):
            self.count = max(self.count, self.labels[k] + 1)
        self.curvature, self.linear = self.filled(curvature, self.size), self.zeros(self.size)
        self.cancels, self.linear_terms = cancels, self.zeros(self.size)
        self.units, self.gap_units = self.zeros(total), self.zeros(total)
        self.scales, self.values = self.zeros(total), self.zeros(total)
        self.lengths, self.proposals = self.zeros(2 * self.count), self.zeros(2 * self.count)
        self.forces, self.sample = self.lengths + self.count, self.zeros(total)
        self.members = <int*>self.allocate(total, sizeof(int))
        self.starts = <Py_ssize_t*>self.allocate(self.count + 2, sizeof(Py_ssize_t))
        for k in range(total):  # a counting sort, in which the starts end one place further down
            self.starts[self.labels[k] + 2] += 1
        for c in range(self.count):
            self.starts[c + 2] += self.starts[c + 1]
        self.middles = <Py_ssize_t*>self.allocate(self.count, sizeof(Py_ssize_t))
        for k in range(total):
            for c in range(self.count if k == self.size else 0):
                self.middles[c] = self.starts[c + 1]
            self.members[self.starts[self.labels[k] + 1]] = k
            self.starts[self.labels[k] + 1] += 1
        blas.fill(2 * self.count, 1, self.lengths)
        self.adopt()
        blas.fill(2 * self.count, 0, self.lengths)  # so that the first look at the data counts

    cdef int renew(self, Kernel g, PLQ f, bint afresh) except -1 nogil:
        """Look at the data, and tell whether the units have changed. They do so only on a drift."""
        cdef Py_ssize_t c
        blas.fill(self.size, 0, self.values)
        g.gradient(self.values, self.linear)
        if self.cancels:
            g.gradient_terms(self.values, self.linear_terms)
        for c in range(self.count):
            self.propose(c, f)
        for c in range(2 * self.count):
            afresh |= not self.lengths[c] / DRIFT <= self.proposals[c] <= self.lengths[c] * DRIFT
        if afresh:
            blas.copy(2 * self.count, self.proposals, self.lengths)
            self.adopt()
        return afresh

    cdef void propose(self, Py_ssize_t c, PLQ f) noexcept nogil:
        cdef Py_ssize_t n = self.size, first = self.starts[c], last = self.starts[c + 1], k, i
        cdef double* unit = self.first_units
        cdef Py_ssize_t middle = self.middles[c]
        cdef double mean = 0, slope, curvature, length, force
        cdef int pass_
        for i in range(first, middle):
            k = self.members[i]
            self.values[k] = self.curvature[k] * unit[k] * unit[k]
            mean += self.values[k]
        curvature = self.quantile_of(first, middle, self.values, NULL, 0, 0.5)
        for i in range(first, middle):
            k = self.members[i]
            self.values[k] = max(fabs(self.linear[k]), CANCELLED * self.linear_terms[k]) * unit[k]
        slope = self.quantile_of(first, middle, self.values, NULL, 0, 0.5)
        length = self.guess_length(c, f, slope / curvature if curvature else 0)
        force = max(length * mean / (middle - first or 1), slope)
        # A kink away from zero exerts its slope from the start. Any other may not come to.
        for pass_ in range(2):
            for i in range(middle, last):
                k = self.members[i] - n
                self.values[n + k] = 0
                if pass_ or not f.lower[k] <= 0 <= f.upper[k]:
                    self.values[n + k] = unit[n + k] * min(
                        max(f.down[k], f.up[k]), length * unit[n + k] / f.smoothing[k]
                    )
            force = max(force, self.quantile_of(middle, last, self.values, NULL, 0, 0.5))
            if force:
                break
        self.proposals[c], self.proposals[self.count + c] = length, force or 1

    cdef double guess_length(self, Py_ssize_t c, PLQ f, double free) noexcept nogil:
        """Return what the bounds demand, or else the least that they and g's minimum allow."""
        cdef Py_ssize_t n = self.size, first = self.middles[c], last = self.starts[c + 1], k, i
        cdef double largest = 0, nearest = INFINITY, size, lower, upper
        cdef bint demanded = False
        for i in range(first, last):
            k = self.members[i] - n
            lower, upper = fabs(f.lower[k]), fabs(f.upper[k])
            largest = max(largest, lower if lower < INFINITY else 0)
            largest = max(largest, upper if upper < INFINITY else 0)
            demanded |= (f.lower[k] > 0) | (f.upper[k] < 0)
        largest = RESIDUE * min(largest, 1)
        for i in range(first, last if demanded else first):
            k = self.members[i] - n
            size = fabs(clip(0, f.lower[k], f.upper[k]))
            self.values[n + k] = size / self.first_units[n + k] if size > largest else 0
        size = self.quantile_of(first, last, self.values, NULL, 0, 0.5) if demanded else 0
        if size:
            return size
        for i in range(first, last):
            k = self.members[i] - n
            lower, upper = fabs(f.lower[k]), fabs(f.upper[k])
            size = min(
                lower if lower > largest else INFINITY, upper if upper > largest else INFINITY
            )
            self.values[n + k] = size / self.first_units[n + k]
            nearest = min(nearest, self.values[n + k])
        size = min(self.quantile_of(first, last, self.values, NULL, 0, 0.25), FAR_BOUND * nearest)
        return min(size or free, LOOSE * free or INFINITY) or 1

    cdef void adopt(self) noexcept nogil:
        cdef Py_ssize_t k, c
        for k in range(self.size + self.rows):
            c = self.labels[k]
            self.units[k] = self.first_units[k] * self.lengths[c]
            self.gap_units[k] = self.lengths[c] * self.forces[c]
            self.scales[k] = (
                self.units[k] / self.gap_units[k] if k < self.size else 1 / self.units[k]
            )

    cdef double quantile_of(
        self, Py_ssize_t first, Py_ssize_t last, const double* values, const double* factors,
        double least, double share,
    ) noexcept nogil:
        """Return it roughly, for a range of the members, times any factors; or 0 for none.

        Only finite values above `least` count.
        """
        cdef Py_ssize_t stride = (last - first) // SAMPLE | 1, count = 0, i
        cdef double value
        cdef const int* members = self.members
        cdef double* sample = self.sample
        while True:
            i, count = first, 0
            while i < last:
                value = values[members[i]] * (factors[members[i]] if factors else 1)
                sample[count], i = value, i + stride
                count += (value > least) & (value < INFINITY)
            if stride == 1 or count >= SAMPLE // 4:
                break
            stride = stride // 8 | 1
        return select(self.sample, count, <Py_ssize_t>(share * count)) if count else 0

    def diagonal(self):
        """Return that of g's Hessian."""
        return to_array(self.curvature, self.size)

    def set_diagonal(self, curvature):
        load(curvature, self.size, self.curvature)

    def symmetric_scales(self):
        """Return the factors that bring the KKT matrix to scaled terms, from both sides."""
        scales = to_array(self.scales, self.size + self.rows)
        return scales * np.sqrt(to_array(self.gap_units, len(scales)))

    def sizes_of(self, y, u):
        """Return the largest entries of y and of u, in their units."""
        total = self.size + self.rows
        units = to_array(self.scales, total) * to_array(self.gap_units, total)
        return float(abs(y / units[:self.size]).max()), float(abs(u / units[self.size:]).max())

    def state(self):
        """Return the first units, and the lengths and forces."""
        units = to_array(self.first_units, self.size + self.rows)
        return units, to_array(self.lengths, 2 * self.count)

    def restore(self, units, sizes):
        load(units, self.size + self.rows, self.first_units)
        load(sizes, 2 * self.count, self.lengths)
        self.adopt()
