from vmip._linalg.workspace cimport Workspace
from vmip._optimality.residuals cimport Judge


cdef class Certificates(Workspace):
    cdef Judge judge
    cdef double* ray
    cdef double* image
    cdef double* separator
    cdef double* product

    cdef int verdict(self, const double* y_move, const double* u_move) except -1 nogil
    cdef int proves_infeasible(self, const double* direction) except -1 nogil
    cdef int proves_unbounded(self, const double* direction) except -1 nogil
