from vmip._kernels.base cimport Kernel
from vmip._linalg.workspace cimport Workspace
from vmip._operators.base cimport Operator


cdef class Step(Workspace):
    cdef readonly Kernel function  # h
    cdef Py_ssize_t retired  # products by the functions that it has replaced
    cdef readonly Operator operator  # K
    cdef readonly Py_ssize_t size, rows
    cdef readonly double beta
    cdef readonly double cost  # of one step, in streamed entries
    cdef readonly double penalty_cost  # of a change of β
    cdef readonly bint exact  # the proximal term is zero, or next to it
    cdef readonly bint accurate  # near enough to that for relaxation and extrapolation to pay
    cdef const double* penalties  # one for each row, in the place of β; or NULL
    cdef double* point  # v
    cdef double* image  # Kv
    cdef double* target
    cdef double* mark  # where `displacement` last found the block

    cdef void follow(self, const double* penalties) noexcept
    cdef int start(self) except -1 nogil
    cdef int advance(self) except -1 nogil
    cdef int set_penalty(self, double beta) except -1 nogil
    cdef int set_safe(self, bint safe) except -1 nogil
    cdef void weigh(self, const double* x, double* out) noexcept nogil
    cdef double displacement(self) noexcept nogil
    cdef int forget(self) except -1 nogil
    cdef int subgradient(self, double* out, bint fresh) except -1 nogil
