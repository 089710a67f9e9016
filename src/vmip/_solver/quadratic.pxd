from vmip._kernels.base cimport Kernel
from vmip._kernels.plq cimport PLQ
from vmip._linalg.workspace cimport Workspace
from vmip._operators.base cimport Operator
from vmip._operators.rows cimport Rows
from vmip._solver.program cimport Program


cdef class QuadraticProgram(Workspace):
    cdef readonly Py_ssize_t size, rows
    cdef readonly object P, A  # as they were checked; None for zero, and for the identity
    cdef readonly Program program
    cdef object options
    cdef Kernel g
    cdef PLQ box
    cdef Operator K
    cdef double* lower  # as they were given
    cdef double* upper
    cdef double* diagonal  # of the dense P for which the units were found
    cdef char* nonzeros  # of that P, or NULL

    cdef int set_up(self, P, A, const double* q) except -1
    cdef int remember_pattern(self) except -1
    cdef bint keeps_units(self, P) except -1
    cdef bint accepts(self, const double* q, const double* l, const double* u) noexcept nogil
    cdef void assign(self, const double* q, const double* l, const double* u) noexcept nogil
    cdef void place_bounds(self) noexcept nogil
    cdef tuple checked(self, q, l, u)
    cpdef update(self, P, q, A, l, u)
