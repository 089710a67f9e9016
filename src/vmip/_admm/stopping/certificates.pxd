from vmip._admm.stopping.residuals cimport Residuals
from vmip._admm.stopping.scaling cimport Scaling
from vmip._kernels.plq cimport PLQ
from vmip._linalg.workspace cimport Workspace


cdef class Certificates(Workspace):
    cdef Residuals residuals
    cdef PLQ f
    cdef Scaling scaling
    cdef Py_ssize_t size, rows
    cdef const int* mixing
    cdef double* ray
    cdef double* separator
    cdef double* product
    cdef double* terms
    cdef double* far
    cdef double* steps
    cdef double* lengths  # for each component
    cdef double* rates
    cdef double* rate_terms

    cdef int termination(self, const double* y_move, const double* u_move) except -1 nogil
    cdef int search(self, bint infeasible, const double* direction) except -1 nogil
    cdef void purify(
        self, Py_ssize_t first, Py_ssize_t count, const double* direction, double share, double* out
    ) noexcept nogil
    cdef Py_ssize_t steepest(self, Py_ssize_t first, Py_ssize_t count, double* v) noexcept nogil
    cdef int reach_far(self, const double* move, bint is_force) except -1 nogil
    cdef int separates(self, const double* direction, double share, bint roughly) except -1 nogil
    cdef void add_linear_rates(self) noexcept nogil
    cdef int falls(self, Py_ssize_t c) except -1 nogil
    cdef int descends(self, const double* direction, double share, bint roughly) except -1 nogil
    cdef bint vanishes(self, Py_ssize_t count, const double* residual) noexcept nogil
