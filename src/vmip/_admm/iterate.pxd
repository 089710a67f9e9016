from vmip._admm.steps.base cimport Step
from vmip._linalg.workspace cimport Workspace


cdef class Iterate(Workspace):
    cdef readonly Step x, y
    cdef readonly Py_ssize_t rows, count
    cdef readonly double beta
    cdef double dual_step, half_step
    cdef double* b
    cdef double* multiplier
    cdef double* penalties  # one for each row, of which β is then the geometric mean; or NULL
    cdef double* inverses  # their inverses

    cdef int set_penalty(self, double beta) except -1 nogil
    cdef int adopt_penalties(self, double beta) except -1 nogil
    cdef int start(self) except -1 nogil
    cdef int restart(self, double beta) except -1 nogil
