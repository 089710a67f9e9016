from vmip._kernels.base cimport Kernel
from vmip._linalg.workspace cimport Workspace
from vmip._loop.criterion cimport Measures
from vmip._operators.base cimport Operator
from vmip._kernels.pieces cimport Pieces
from vmip._optimality.snap cimport Snap
from vmip._kkt.uniform cimport System


cdef class Judge(Workspace):
    cdef readonly Kernel g, norm
    cdef readonly Operator A
    cdef readonly Pieces pieces
    cdef Snap snap
    cdef System inverse
    cdef readonly Py_ssize_t size, rows, first
    cdef public double tolerance, unit
    cdef public bint insists
    cdef readonly double cost, objective, best_objective, gap_scale
    cdef readonly Measures last, best
    cdef double* column_scales
    cdef double* row_scales
    cdef double* linear
    cdef double* y
    cdef double* u
    cdef double* z
    cdef double* gradient
    cdef double* residual
    cdef double* scratch
    cdef double* best_y
    cdef double* best_u

    cdef int begin(self) except -1 nogil
    cdef int verdict(self, const double* y, const double* u, const double* x) except -1 nogil
    cdef int measure(self, const double* y, const double* u, const double* x) except -1 nogil
    cdef double weigh_rows(self) except? -1 nogil
    cdef void weigh_columns(self) noexcept nogil
    cdef void keep(self) noexcept nogil
