from vmip._kkt.base cimport System
from vmip._linalg.workspace cimport Workspace
from vmip._operators.base cimport Operator
from vmip._solver.images.grid cimport MOST_AXES, PixelGrid
from vmip._solver.images.restoration_step cimport RestorationStep


cdef class DualPoint(Workspace):
    cdef RestorationStep step  # it lends its scratch, and its matrix near KᵀK + βDᵀD
    cdef Operator K
    cdef PixelGrid grid
    cdef System laplacian
    cdef object flat
    cdef double weight, gain
    cdef double overshoot  # of the longest |u| over the weight, after the Poisson solve
    cdef double unscaled  # the value that the point would have without that overshoot
    cdef double displacement  # of the first p from Ky − data
    cdef double shift  # how far p moved to make the residual's mean zero
    cdef double infeasibility  # the residual before that, in units of its rounding error
    cdef double length, momentum  # of the pass under way
    cdef double* lower  # NULL for no bounds
    cdef double* upper
    cdef double* p
    cdef double* u
    cdef double* v
    cdef double* old_p
    cdef double* old_u[MOST_AXES + 1]  # the last is v's
    cdef char* sides  # the signs that v may take
    cdef double* residual
    cdef double* z
    cdef double* Kz

    cdef double lower_bound(self, double* u, Py_ssize_t rounds) except? -1 nogil
    cdef int approach(self, Py_ssize_t rounds) except -1 nogil
    cdef int find_residual(self, bint unmoved) except -1 nogil
    cdef double absorb(self) except? -1 nogil
    cdef int centre(self) except -1 nogil
    cdef double support(self, const double* v) noexcept nogil
    cdef double value(self, double support, double largest_scale) noexcept nogil
