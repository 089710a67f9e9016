"""One penalty for all models, with its share of the duality gap:

    alpha · (Σ l1ⱼ |wⱼ| + ½ Σ ridgeⱼ wⱼ² + Σ l2_g ‖w_g‖),   perhaps with w ≥ 0.

Group g holds the entries starts[g]:starts[g + 1] of every task, and w holds task after task.
With groups, a ridge is the same throughout each, and there is no l1 beside it.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, sqrt

from vmip._kernels.scalars cimport group_shrinkage
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address, load

import numpy as np

# No dual point allows a correlation with an unpenalised column. The gap counts such a correlation
# as if the coefficient were still to move by this many times the response's size.
cdef double UNPENALISED_MOVE = 1e4
cdef double NOISE = 16 * DBL_EPSILON  # of a correlation, relative to the terms that it sums


@cython.final
cdef class Penalty(Kernel):
    def __init__(self, starts, l1, l2, ridge, Py_ssize_t tasks, bint positive):
        """With l2 None, each entry is a group of its own."""
        self.groups, self.count = len(starts) - 1, starts[len(starts) - 1]
        self.tasks, self.positive, self.grouped = tasks, positive, l2 is not None
        self.size, self.has_prox, self.separable = self.count * tasks, True, l2 is None
        self.starts, self.norms = self.hold_indices(starts), self.zeros(self.count)
        self.l1, self.ridge = self.filled(l1, self.count), self.filled(ridge, self.count)
        if self.grouped:
            self.l2 = self.filled(l2, self.groups)
        self.ridge_only = not (positive or np.count_nonzero(l1) or np.count_nonzero(l2))

    def emptied(self):
        """Return a penalty of the same kind, to which groups can be appended."""
        l2 = 0.0 if self.grouped else None
        return Penalty(np.zeros(1, np.intc), 0.0, l2, 0.0, self.tasks, self.positive)

    cpdef void set_scales(
        self, double alpha, double null_value, double terms, double curvature=1
    ) noexcept nogil:
        """`terms` is Σ ‖Xⱼ‖ |wⱼ|, with which the residual's rounding error grows."""
        self.alpha, self.response = alpha, sqrt(2 * null_value / curvature)
        self.noise = NOISE * curvature * (self.response + terms)

    cdef int reserve(self, Py_ssize_t capacity) except -1:
        cdef Py_ssize_t kept = self.count * sizeof(double), size = capacity * sizeof(double)
        self.starts = <int*>self.grown(
            self.starts, (self.groups + 1) * sizeof(int), (capacity + 1) * sizeof(int)
        )
        self.l1 = <double*>self.grown(self.l1, kept, size)
        self.l2 = <double*>self.grown(self.l2, self.groups * sizeof(double), size)
        self.ridge = <double*>self.grown(self.ridge, kept, size)
        self.norms = <double*>self.grown(self.norms, kept, size)
        return 0

    cdef void clear(self) noexcept nogil:
        self.groups = self.count = self.size = 0

    cdef void append(self, Penalty source, Py_ssize_t group) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(source.starts[group], source.starts[group + 1]):
            self.l1[self.count], self.ridge[self.count] = source.l1[j], source.ridge[j]
            self.norms[self.count] = source.norms[j]
            self.count += 1
        if self.grouped:
            self.l2[self.groups] = source.l2[group]
        self.groups += 1
        self.starts[self.groups], self.size = self.count, self.count * self.tasks

    cdef void shrink(
        self, Py_ssize_t group, double step, double* v, Py_ssize_t lead
    ) noexcept nogil:
        """Apply one group's prox in place; its tasks lie `lead` apart, from v on."""
        cdef Py_ssize_t first = self.starts[group], width = self.starts[group + 1] - first, task, j
        cdef double square = 0, kept
        for task in range(self.tasks):
            for j in range(width):
                v[task * lead + j] = shrink_entry(self, first + j, v[task * lead + j], step)
                square += v[task * lead + j] * v[task * lead + j]
        if self.grouped:
            step /= 1 + step * self.alpha * self.ridge[first]
            kept = group_shrinkage(sqrt(square), step * self.alpha * self.l2[group])
            for task in range(self.tasks):
                for j in range(width):
                    v[task * lead + j] = kept * v[task * lead + j] if kept else 0

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t group
        blas.copy(self.size, v, out)
        for group in range(self.groups):
            self.shrink(group, step[self.starts[group]], out + self.starts[group], self.count)
        return 0

    def accepts(self, steps):
        steps = steps.reshape(self.tasks, self.count)
        starts = np.array([self.starts[group] for group in range(self.groups + 1)])
        return (steps == np.repeat(steps[0, starts[:self.groups]], np.diff(starts))).all()

    cdef double length(self, Py_ssize_t group, const double* w) noexcept nogil:
        cdef double square = 0
        cdef Py_ssize_t task, j
        for task in range(self.tasks):
            for j in range(self.starts[group], self.starts[group + 1]):
                square += w[task * self.count + j] * w[task * self.count + j]
        return sqrt(square)

    cdef double value(self, const double* w) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t _, j
        for _ in range(self.tasks):
            for j in range(self.count):
                total += (self.l1[j] + self.ridge[j] * fabs(w[j]) / 2) * fabs(w[j])
            w += self.count
        for j in range(self.groups if self.grouped else 0):
            total += self.l2[j] * self.length(j, w - self.size)
        return self.alpha * total

    cdef double excess(
        self, Py_ssize_t group, const double* correlation, double share
    ) noexcept nogil:
        """Return the norm of a group's correlations, beyond a share of their own thresholds."""
        cdef double square = 0, entry
        cdef Py_ssize_t task, j
        for task in range(self.tasks):
            for j in range(self.starts[group], self.starts[group + 1]):
                entry = _size(self, j, correlation[task * self.count + j])
                entry -= share * self.alpha * self.l1[j]
                square += max(entry, 0) * max(entry, 0)
        return sqrt(square)

    cdef GapTerms gap_terms(self, const double* w, const double* correlation) noexcept nogil:
        cdef GapTerms terms = GapTerms(0, 0, 0, 1, 0, 0)
        cdef Py_ssize_t group, task, j, k
        cdef double threshold, alpha = self.alpha
        cdef const double* l1 = self.l1
        if not self.grouped:
            for j in range(self.count):
                if fabs(correlation[j]) > alpha * l1[j] or w[j] != 0:
                    _add_value(self, j, w[j], correlation[j], &terms)
                    _add_bound(self, j, w[j], correlation[j], &terms)
            return terms
        for group in range(self.groups):
            threshold = self.alpha * self.l2[group]
            terms.nonsmooth += threshold * self.length(group, w)
            if threshold > 0:
                _add_group_bound(self, group, w, correlation, &terms)
            for task in range(self.tasks):
                for j in range(self.starts[group], self.starts[group + 1]):
                    k = task * self.count + j
                    _add_value(self, j, w[k], correlation[k], &terms)
                    if threshold == 0:
                        _add_bound(self, j, w[k], correlation[k], &terms)
        return terms

    def set_norms(self, norms):
        load(norms, self.count, self.norms)

    def duality(self, w, correlation, loss_gap):
        """Return the penalty's value and the duality gap, given the loss's part at each share."""
        cdef GapTerms terms = self.gap_terms(address(w, self.size), address(correlation, self.size))
        return terms.nonsmooth + terms.ridge, self.gap(terms, loss_gap(1 / terms.dual_scale))

    cdef double gap(self, GapTerms terms, double loss_gap) noexcept nogil:
        """Return the duality gap, at the better of two dual points.

        `loss_gap` is the loss's part of it when its gradient is divided by `terms.dual_scale`.
        """
        cdef double share = 1 / terms.dual_scale
        cdef double scaled = (
            loss_gap + (1 - share) * (1 - share) * terms.ridge + terms.nonsmooth
            - share * terms.alignment
        )
        cdef double unscaled = terms.nonsmooth - terms.ridge - terms.alignment + terms.conjugate
        if unscaled < scaled:
            scaled = unscaled
        return (0 if scaled < 0 else scaled) + UNPENALISED_MOVE * self.response * terms.unpenalised


cdef inline double _size(Penalty h, Py_ssize_t j, double correlation) noexcept nogil:
    """The part of a correlation that could move a zero, and is not rounding."""
    return (correlation if h.positive else fabs(correlation)) - h.noise * h.norms[j]


cdef inline void _add_value(
    Penalty h, Py_ssize_t j, double w, double correlation, GapTerms* terms
) noexcept nogil:
    terms.nonsmooth += h.alpha * h.l1[j] * fabs(w)
    terms.ridge += h.alpha * h.ridge[j] * w * w / 2
    terms.alignment += w * (correlation - h.alpha * h.ridge[j] * w)


cdef inline void _add_bound(
    Penalty h, Py_ssize_t j, double w, double correlation, GapTerms* terms
) noexcept nogil:
    cdef double threshold = h.alpha * h.l1[j], ridge = h.alpha * h.ridge[j]
    cdef double size = _size(h, j, correlation - ridge * w)
    cdef double over = _size(h, j, correlation) - threshold
    if threshold == 0 and ridge == 0:
        if size > terms.unpenalised * h.norms[j]:
            terms.unpenalised = size / h.norms[j]
        return
    if size > terms.dual_scale * threshold:
        terms.dual_scale = size / threshold
    if over > 0:
        terms.conjugate += over * over / (2 * ridge) if ridge else INFINITY


cdef inline void _add_group_bound(
    Penalty h, Py_ssize_t group, const double* w, const double* correlation, GapTerms* terms
) noexcept nogil:
    cdef double threshold = h.alpha * h.l2[group], ridge = h.alpha * h.ridge[h.starts[group]]
    cdef double size = h.excess(group, correlation, 1), over = size - threshold, square = 0
    cdef Py_ssize_t task, j, k
    if over > 0:
        terms.conjugate += over * over / (2 * ridge) if ridge else INFINITY
    if ridge:
        for task in range(h.tasks):
            for j in range(h.starts[group], h.starts[group + 1]):
                k = task * h.count + j
                square += max(_size(h, j, correlation[k] - ridge * w[k]), 0) ** 2
        size = sqrt(square)
    terms.dual_scale = max(terms.dual_scale, size / threshold)
