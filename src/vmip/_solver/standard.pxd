from vmip._admm.stopping.residuals cimport Residuals
from vmip._kernels.base cimport Kernel
from vmip._kernels.plq cimport PLQ
from vmip._kernels.substituted cimport Substituted
from vmip._linalg.workspace cimport Workspace
from vmip._operators.base cimport Operator


# Where one block of the user's problem lies, or −1 where it does not.
cdef struct Place:
    Py_ssize_t size
    Py_ssize_t column  # in v
    Py_ssize_t row  # in z
    bint copied  # those rows are the identity


cdef class StandardForm(Workspace):
    cdef bint whole
    cdef readonly double sign  # K = (sign · I; I), and the last rows' function is entrywise; or 0
    cdef readonly Kernel g, f
    cdef readonly Operator K
    cdef readonly tuple kernels
    cdef readonly Py_ssize_t rows
    cdef object factors
    cdef Substituted substituted
    cdef Place[2] places
    cdef double* b
    cdef PLQ total  # the equation of an eliminated simplex, or None
    cdef double simplex_total

    cdef void assign_offset(self, const double* b) noexcept nogil
    cdef void recover(self, Residuals residuals, bint best, int block, double* out) noexcept nogil
    cdef void recover_simplex(self, const double* u, int block, double* out) noexcept nogil
