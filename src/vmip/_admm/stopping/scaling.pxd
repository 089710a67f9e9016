from vmip._kernels.base cimport Kernel
from vmip._kernels.plq cimport PLQ
from vmip._linalg.workspace cimport Workspace


# An entry is a variable, or from `size` on a row.
cdef class Scaling(Workspace):
    cdef readonly Py_ssize_t size, rows, count
    cdef int* labels  # each entry's component
    cdef int* members  # the entries, by component
    cdef Py_ssize_t* starts
    cdef Py_ssize_t* middles  # where each one's variables end, and its rows start
    cdef double* first_units
    cdef double* lengths  # for each component: its units over the first ones
    cdef double* forces  # and its unit of the objective over that
    cdef double* proposals
    cdef double* units  # of y and of Ky
    cdef double* gap_units  # the unit of the objective, for each entry
    cdef double* scales  # they turn the dual and the primal residual into numbers of about 1
    cdef double* curvature  # the diagonal of g's Hessian
    cdef double* linear  # ∇g(0)
    cdef double* linear_terms
    cdef bint cancels
    cdef double* values
    cdef double* sample

    cdef int renew(self, Kernel g, PLQ f, bint afresh) except -1 nogil
    cdef double guess_length(self, Py_ssize_t c, PLQ f, double free) noexcept nogil
    cdef void propose(self, Py_ssize_t c, PLQ f) noexcept nogil
    cdef void adopt(self) noexcept nogil
    cdef double quantile_of(
        self, Py_ssize_t first, Py_ssize_t last, const double* values, const double* factors,
        double least, double share,
    ) noexcept nogil


cdef inline double step_unit(Scaling s, Py_ssize_t row) noexcept nogil:
    """The inverse of a penalty that is 1 in scaled terms."""
    return s.units[s.size + row] * s.units[s.size + row] / s.gap_units[s.size + row]
