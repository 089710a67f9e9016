from vmip._kernels.base cimport Kernel


# What the duality gap needs to know of the penalty, at w and pull = −∇loss(w).
cdef struct Tally:
    double kinks, ridge  # the two parts of the value
    double alignment  # wᵀ(pull − the ridge's gradient)
    double level  # pull / level is dual feasible
    double conjugate  # at pull itself, where a ridge makes it finite
    double stray  # the largest pull on an unpenalised coefficient, for a column of norm 1


cdef class Penalty(Kernel):
    cdef readonly Py_ssize_t count, groups, tasks
    cdef readonly bint positive, grouped
    cdef public double alpha
    cdef public double noise  # the rounding error in the pull on a column of norm 1
    cdef int* starts
    cdef double* l1
    cdef double* l2
    cdef double* ridge
    cdef double* norms

    cdef int reserve(self, Py_ssize_t capacity) except -1
    cdef void clear(self) noexcept nogil
    cdef void append(self, Penalty source, Py_ssize_t group) noexcept nogil
    cdef void shrink(self, Py_ssize_t group, double step, double* v, Py_ssize_t lead) noexcept nogil
    cdef double excess(self, Py_ssize_t group, const double* pull, double share) noexcept nogil
    cdef double length(self, Py_ssize_t group, const double* w) noexcept nogil
    cdef Tally tally(self, const double* w, const double* pull) noexcept nogil
    cdef double gap(self, Tally tally, double loss_gap, double reach) noexcept nogil


cdef inline double shrink_entry(Penalty h, Py_ssize_t j, double v, double step) noexcept nogil:
    """The prox of one entry's own terms."""
    cdef double threshold = step * h.alpha * h.l1[j]
    if v > threshold:
        v -= threshold
    elif v < -threshold and not h.positive:
        v += threshold
    else:
        return 0
    return v / (1 + step * h.alpha * h.ridge[j]) if h.ridge[j] else v
