from vmip._admm.stopping.residuals cimport Residuals
from vmip._admm.stopping.scaling cimport Scaling
from vmip._kkt.base cimport KKTSolver
from vmip._linalg.workspace cimport Workspace


cdef class NewtonSystem(Workspace):
    cdef Residuals residuals
    cdef Scaling scaling
    cdef KKTSolver kkt
    cdef readonly Py_ssize_t factorizations
    cdef Py_ssize_t size, rows
    cdef double floor  # the least regularization, which a breakdown raises
    cdef double balance  # the primal regularization over the mean, and the mean over the dual one
    cdef double* ridge
    cdef double* dual_reg
    cdef double* intended  # the dual_reg of the system that refinement solves
    cdef double* row_units  # the dual_reg of a row that is 1 in scaled terms
    cdef double* norm  # the weights of a residual's entries
    cdef double* residual
    cdef double* directions
    cdef double* images
    cdef double* product

    cdef void begin(self) noexcept nogil
    cdef void weigh(self, const double* y, const double* u) noexcept nogil
    cdef int decompose(self, const double* dual_reg, double regularization) except -1 nogil
    cdef int solve(self, double* v, double enough) except -1 nogil
    cdef int multiply(self, const double* v, double* out) except -1 nogil
    cdef double length(self, const double* r) noexcept nogil
