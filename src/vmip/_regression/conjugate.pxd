from vmip._linalg.workspace cimport Workspace
from vmip._regression.working_set cimport WorkingSet


cdef class ConjugateGradients(Workspace):
    cdef WorkingSet subset
    cdef readonly Py_ssize_t count
    cdef Py_ssize_t capacity
    cdef double alignment  # of the last slope with its preconditioned self
    cdef double* ridge
    cdef double* inverse  # of the preconditioner
    cdef double* slope
    cdef double* direction
    cdef double* product

    cdef int restart(self) except -1 nogil
    cdef int cycle(self, Py_ssize_t limit) except -1 nogil
