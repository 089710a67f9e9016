from vmip._operators.base cimport Operator
from vmip._operators.design.base cimport Design
from vmip._operators.design.compressed cimport Compressed
from vmip._regression.families cimport Family
from vmip._regression.penalty cimport Penalty


cdef class WorkingSet(Operator):
    cdef readonly Design design
    cdef readonly Family loss
    cdef readonly Penalty penalty  # on the subset's own slots
    cdef Penalty whole
    cdef readonly Py_ssize_t count, tasks
    cdef Py_ssize_t capacity, formed, lead
    cdef Py_ssize_t border  # further rows and columns that forming the Gram matrix needs
    cdef readonly Py_ssize_t version  # changes when the Hessian's old entries do
    cdef int* members  # the feature at each of the whole penalty's positions
    cdef char* included  # for each of the whole penalty's groups
    cdef int* groups
    cdef int* positions
    cdef int* features
    cdef int* moved  # each old slot's new one, or −1, after `keep`
    cdef double* w
    cdef double* correlation
    cdef double* shift  # the curvature-weighted means of the centred columns
    cdef double* gram
    cdef double* image
    cdef const double* curvature
    cdef const double* majorant  # a diagonal bound on the curvature
    cdef double total_curvature, objective
    cdef bint recentred
    cdef bint may_be_rough, rough  # the Gram matrix may be, or is, in single precision

    cdef int reserve(self, Py_ssize_t count) except -1 nogil
    cdef int add(self, Py_ssize_t group) except -1 nogil
    cdef void keep(self, const char* wanted) noexcept nogil
    cdef void gather(self, const double* whole, double* out) noexcept nogil
    cdef void scatter(self, const double* own, double* whole) noexcept nogil
    cdef int prepare(self, bint changed, double objective) except -1 nogil
    cdef int form(self) except -1 nogil
    cdef int extend_gram(self) except -1 nogil
    cdef int misleads(self, const double* step, double* scratch) except -1 nogil
    cdef void sharpen(self) noexcept nogil
    cdef int pack(self, Compressed* out, double* means) except -1 nogil
    cdef int multiply(self, const double* v, double* out) except -1 nogil
    cdef double gap_at(self, const double* w, const double* correlation) noexcept nogil
    cdef Py_ssize_t support(self) noexcept nogil


cdef inline bint has_gram(WorkingSet subset) noexcept nogil:
    return subset.formed == subset.count
