from vmip._linalg.workspace cimport Workspace


cdef class Factor(Workspace):
    cdef readonly Py_ssize_t size  # the order of the matrix
    cdef readonly Py_ssize_t stored  # the length of `values`
    cdef readonly double factor_cost, solve_cost  # in units of one streamed entry
    cdef double* values  # the owner fills these, as `pack` lays them out
    cdef Py_ssize_t* diagonal  # where the diagonal lies in `values`

    cdef int decompose(self) except -1 nogil
    cdef double pivot(self, Py_ssize_t i) noexcept nogil
    cdef void solve(self, double* x) noexcept nogil


cdef class BandedFactor(Factor):
    cdef Py_ssize_t width
