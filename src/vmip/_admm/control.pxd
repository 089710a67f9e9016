cimport cython

from vmip._admm.anderson cimport Anderson
from vmip._admm.criterion cimport Measures
from vmip._admm.iterate cimport Iterate
from vmip._admm.penalty cimport PenaltyRule
from vmip._linalg.workspace cimport Workspace


@cython.final
cdef class Control(Workspace):
    cdef Iterate iterate
    cdef readonly PenaltyRule rule
    cdef Anderson anderson
    cdef readonly bint safe
    cdef readonly Py_ssize_t fallbacks
    cdef readonly Measures best
    cdef bint guarded
    cdef double half_step, milestone
    cdef Py_ssize_t milestone_count, retries
    cdef double* best_x
    cdef double* best_y
    cdef double* best_multiplier
    cdef Py_ssize_t held

    cpdef int hold_penalty(self, Py_ssize_t iterations) except -1 nogil
    cdef int begin(self) except -1 nogil
    cdef int adapt(self) except -1 nogil
    cdef int review(self, Measures now) except -1 nogil
    cdef int set_safe(self, bint safe) except -1 nogil
    cdef void keep(self, Measures now) noexcept nogil
    cdef int rewind(self) except -1 nogil
