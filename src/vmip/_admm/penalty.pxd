from vmip._admm.iterate cimport Iterate
from vmip._linalg.workspace cimport Workspace


cdef class PenaltyRule(Workspace):
    cdef Iterate iterate
    cdef Py_ssize_t held  # iterations for which a warm solve keeps its penalty
    cdef readonly Py_ssize_t updates
    cdef Py_ssize_t next_look, interval
    cdef double price, least_change, least_beta, most_beta
    cdef double* old_multiplier

    cdef int begin(self, Py_ssize_t held) except -1 nogil
    cdef int adapt(self) except -1 nogil
    cdef int look(self, bint change) except -1 nogil
    cdef int revise(self, bint change) except -1 nogil
