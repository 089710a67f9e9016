from vmip._linalg.workspace cimport Workspace
from vmip._operators.design.base cimport GramTask
from vmip._operators.design.passes cimport DenseView, Panel

cdef enum:
    ROUGH_WHOLE = 400  # columns; fewer are read in place as fast as they are copied and refined


cdef class DenseGram(Workspace):
    cdef object matrix
    cdef const DenseView* X
    cdef const double* norms
    cdef double* memory
    cdef Py_ssize_t room

    cdef int extend(
        self, const DenseView* X, const double* norms, const double* weights, GramTask task
    ) except -1 nogil
    cdef bint needs_no_panels(self, const GramTask* task) noexcept nogil
    cdef int in_place(self, const GramTask* task) except -1
    cdef int by_panels(self, const GramTask* task, bint shared) except -1 nogil
    cdef int begin(self, const GramTask* task, Py_ssize_t extra, Panel* panel) except -1 nogil
