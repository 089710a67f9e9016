from libc.math cimport INFINITY

from vmip._kernels.base cimport Kernel
from vmip._kernels.scalars cimport soft_threshold


# What the duality gap needs to know of the penalty, at w and correlation = −∇loss(w).
cdef struct GapTerms:
    double nonsmooth, ridge  # the two parts of the value
    double alignment  # wᵀ(correlation − the ridge's gradient)
    double dual_scale  # correlation / dual_scale is dual feasible
    double conjugate  # at the correlation itself, where a ridge makes it finite
    double unpenalised  # the largest correlation of an unpenalised column, scaled to norm 1


cdef class Penalty(Kernel):
    cdef readonly Py_ssize_t count, groups, tasks
    cdef readonly bint positive, grouped
    cdef readonly bint ridge_only
    cdef double alpha
    cdef double response  # the size of the response
    cdef double noise  # the rounding error in the correlation of a column of norm 1
    cdef int* starts
    cdef double* l1
    cdef double* l2
    cdef double* ridge
    cdef double* norms

    cpdef void set_scales(
        self, double alpha, double null_value, double terms, double curvature=*
    ) noexcept nogil
    cdef int reserve(self, Py_ssize_t capacity) except -1
    cdef void clear(self) noexcept nogil
    cdef void append(self, Penalty source, Py_ssize_t group) noexcept nogil
    cdef void shrink(self, Py_ssize_t group, double step, double* v, Py_ssize_t lead) noexcept nogil
    cdef double excess(
        self, Py_ssize_t group, const double* correlation, double share
    ) noexcept nogil
    cdef double length(self, Py_ssize_t group, const double* w) noexcept nogil
    cdef GapTerms gap_terms(self, const double* w, const double* correlation) noexcept nogil
    cdef double gap(self, GapTerms terms, double loss_gap) noexcept nogil


cdef inline double shrink_entry(Penalty h, Py_ssize_t j, double v, double step) noexcept nogil:
    """The prox of one entry's own terms."""
    cdef double threshold = step * h.alpha * h.l1[j]
    v = soft_threshold(v, INFINITY if h.positive else threshold, threshold)
    return v / (1 + step * h.alpha * h.ridge[j]) if h.ridge[j] else v


cdef inline bint has_kink(Penalty h, Py_ssize_t j) noexcept nogil:
    return h.positive or h.alpha * h.l1[j] > 0
