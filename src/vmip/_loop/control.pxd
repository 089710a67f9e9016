from vmip._linalg.workspace cimport Workspace
from vmip._loop.criterion cimport Measures
from vmip._loop.iterate cimport Iterate


cdef class Control(Workspace):
    cdef Iterate iterate
    cdef readonly bint safe
    cdef readonly Py_ssize_t penalty_updates, fallbacks
    cdef readonly Measures best
    cdef public Py_ssize_t hold
    cdef bint adaptive, guarded
    cdef double half_step, least_beta, most_beta, least_change, milestone
    cdef Py_ssize_t next_look, milestone_count, retries
    cdef double* old_multiplier
    cdef double* best_x
    cdef double* best_y
    cdef double* best_multiplier

    cdef int begin(self) except -1 nogil
    cdef int adapt(self) except -1 nogil
    cdef int review(self, Measures now) except -1 nogil
    cdef int set_safe(self, bint safe) except -1 nogil
    cdef double look(self) noexcept nogil
    cdef void keep(self, Measures now) noexcept nogil
    cdef int rewind(self) except -1 nogil
