from vmip._linalg.workspace cimport Workspace
from vmip._regression.working_set cimport WorkingSet


cdef class Selection(Workspace):
    cdef WorkingSet subset
    cdef Py_ssize_t violators, left_out
    cdef int* candidates
    cdef double* scores
    cdef double* ranked
    cdef char* wanted

    cdef double demand(self, const double* correlation) noexcept nogil
    cdef bint prune(self, const double* w, const double* correlation) noexcept nogil
    cdef int grow(self, const double* w, const double* correlation) except -1 nogil
    cdef Py_ssize_t room(self, Py_ssize_t support) noexcept nogil
    cdef int add_all(self) except -1 nogil
