from vmip._kkt.base cimport System
from vmip._linalg.workspace cimport Workspace
from vmip._operators.base cimport Operator


cdef class DualPoint(Workspace):
    cdef Operator K, D, differences
    cdef System metric, laplacian
    cdef object flat
    cdef Py_ssize_t size, points, depth, first
    cdef double weight, gain
    cdef double overshoot  # of the longest |u| over the weight, after the first Poisson solve
    cdef double shift  # how far p moved to make the residual's mean zero
    cdef double infeasibility  # the residual before that, in units of its rounding error
    cdef double* data
    cdef double* lower  # NULL for no bounds
    cdef double* upper
    cdef double* p
    cdef double* u  # v follows it
    cdef double* old_p
    cdef double* old_u
    # Scratch, which others may use between calls.
    cdef double* residual
    cdef double* z
    cdef double* Kz
    cdef double* Dz

    cdef double lower_bound(
        self, const double* pixels, double beta, Py_ssize_t rounds
    ) except? -1 nogil
    cdef int find_residual(self) except -1 nogil
    cdef int approach(self, const double* pixels, double beta, Py_ssize_t rounds) except -1 nogil
    cdef int centre(self) except -1 nogil
    cdef int solve_poisson(self) except -1 nogil
    cdef double longest(self, bint project) noexcept nogil
    cdef void keep_signs(self, const double* pixels) noexcept nogil
    cdef double support(self, const double* v) noexcept nogil
    cdef double value(self, double support, double largest_scale) noexcept nogil
