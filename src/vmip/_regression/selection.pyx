"""Which groups enter the working set, and which leave it."""

cimport cython
from libc.float cimport DBL_MIN
from libc.math cimport INFINITY, fabs, sqrt

from vmip._linalg.ranks cimport select
from vmip._regression.penalty cimport Penalty

cdef double ENTERING_SHARE = 0.9  # of its threshold, from which a group may enter early
cdef double LEAVING_SHARE = 0.8  # of its threshold; a zero group below it may leave
cdef enum:
    LEAST_GROWTH = 20  # features; fewer are not worth a round


cdef inline double violation(
    Penalty h, Py_ssize_t group, const double* correlation, double share
) noexcept nogil:
    """Return by how much the correlation of a zero group exceeds a share of its threshold."""
    if h.grouped:
        return h.excess(group, correlation, share) - share * h.alpha * h.l2[group]
    cdef double size = correlation[group] if h.positive else fabs(correlation[group])
    return size - share * h.alpha * h.l1[group]


cdef inline double largest_norm(Penalty h, Py_ssize_t group) noexcept nogil:
    """Return the largest norm among a group's columns."""
    cdef double norm = DBL_MIN
    cdef Py_ssize_t j
    for j in range(h.starts[group], h.starts[group + 1]):
        norm = max(norm, h.norms[j])
    return norm


@cython.final
cdef class Selection(Workspace):
    def __init__(self, WorkingSet subset):
        cdef Py_ssize_t groups = subset.whole.groups
        self.subset, self.scores, self.ranked = subset, self.zeros(groups), self.zeros(groups)
        self.candidates = <int*>self.allocate(groups, sizeof(int))
        self.wanted = <char*>self.allocate(groups, sizeof(char))

    cdef double demand(self, const double* correlation) noexcept nogil:
        """Return the share of all groups whose correlation exceeds their threshold."""
        cdef Py_ssize_t count = 0, group
        for group in range(self.subset.whole.groups):
            count += violation(self.subset.whole, group, correlation, 1) > 0
        return <double>count / self.subset.whole.groups

    cdef bint prune(self, const double* w, const double* correlation) noexcept nogil:
        """Drop idle groups if they are many, and tell whether any were."""
        cdef Py_ssize_t groups = self.subset.penalty.groups, idle = 0, group, k
        cdef bint tight = 4 * self.subset.count > 3 * self.subset.design.gram_limit
        for k in range(groups):
            group = self.subset.groups[k]
            self.wanted[k] = self.subset.whole.length(group, w) > 0 or (
                not tight and violation(self.subset.whole, group, correlation, LEAVING_SHARE) > 0
            )
            idle += not self.wanted[k]
        if idle == 0 or 4 * idle <= groups and not tight:
            return False
        self.subset.keep(self.wanted)
        return True

    cdef int grow(self, const double* w, const double* correlation) except -1 nogil:
        """Add the groups that are furthest above their thresholds, or nearest below them."""
        cdef Py_ssize_t count = 0, support = 0, room, group, k
        cdef double least = -INFINITY, excess
        self.violators = self.left_out = 0
        for group in range(self.subset.whole.groups):
            if self.subset.included[group]:
                support += self.subset.whole.length(group, w) > 0
            elif violation(self.subset.whole, group, correlation, ENTERING_SHARE) > 0:
                excess = violation(self.subset.whole, group, correlation, 1)
                self.violators += excess > 0
                self.candidates[count] = group
                excess /= largest_norm(self.subset.whole, group)
                self.scores[count] = self.ranked[count] = excess
                count += 1
        room = self.room(support)
        if count > room:
            least = select(self.ranked, count, count - room)
            self.left_out = max(self.violators - room, 0)
        for k in range(count if self.violators else 0):
            if self.scores[k] >= least and (room > 0 or self.scores[k] > least):
                self.subset.add(self.candidates[k])
                room -= 1
        return 0

    cdef Py_ssize_t room(self, Py_ssize_t support) noexcept nogil:
        """Return how many groups may enter: the support again, or what is cheaper than a pass."""
        cdef double width = <double>self.subset.whole.count / self.subset.whole.groups
        cdef double free = self.subset.design.gram_limit - self.subset.count
        cdef double room = min(sqrt(self.subset.whole.count), self.subset.design.samples) / width
        cdef double unsaturated = self.subset.design.samples / width - support
        room = max(room, min(support, max(unsaturated, support / 2.0)), LEAST_GROWTH / width)
        if 8 * free > self.subset.count:  # stay where a Gram matrix is allowed, while that is roomy
            room = min(room, free / width)
        return <Py_ssize_t>max(room, 1)

    cdef int add_all(self) except -1 nogil:
        cdef Py_ssize_t group
        self.violators = self.left_out = 0
        for group in range(self.subset.whole.groups):
            if not self.subset.included[group]:
                self.subset.add(group)
        return 0
