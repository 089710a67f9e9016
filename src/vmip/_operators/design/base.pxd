from vmip._linalg.workspace cimport Workspace
from vmip._operators.base cimport Operator


cdef class Design(Workspace):
    cdef readonly object matrix, offsets  # X less the offsets; None for an operator
    cdef readonly Operator operator
    cdef double* weights
    cdef readonly Py_ssize_t samples, features
    cdef readonly Py_ssize_t gram_limit  # the most columns of which a Gram matrix may be formed
    cdef readonly bint centred
    cdef double* means
    cdef double* norms  # of the centred columns, under the sample weights
    cdef double* spread  # room for one entry a feature

    cdef int survey(self, const double* r, double* out) except -1 nogil
    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil
    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil
    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil
    cdef int gram(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns, const double* weights,
        double* out, Py_ssize_t lead,
    ) except -1 nogil
    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil
    cdef double gram_cost(self, Py_ssize_t old, Py_ssize_t count, const int* columns) noexcept nogil
    cdef double whole_gram_cost(self) noexcept nogil
    cdef void centre(self, const double* r, double* out) noexcept nogil
