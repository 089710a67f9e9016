from vmip._kkt.sparse cimport KKTSolver
from vmip._linalg.workspace cimport Workspace
from vmip._optimality.residuals cimport Judge


cdef class NewtonSystem(Workspace):
    cdef Judge judge
    cdef KKTSolver saddle
    cdef readonly Py_ssize_t factorizations
    cdef double regularization, floor, balance
    cdef double* ridge
    cdef double* softness
    cdef double* row_units  # the softness of a row that is 1 in scaled terms
    cdef double* wanted
    cdef double* correction
    cdef double* scratch

    cdef void begin(self) noexcept nogil
    cdef void weigh(self, const double* y, const double* u) noexcept nogil
    cdef int decompose(self, const double* softness) except -1 nogil
    cdef int solve(self, double* v, bint refined) except -1 nogil
    cdef double residual(self, const double* v) except? -1 nogil
    cdef double length(self, const double* r) noexcept nogil
