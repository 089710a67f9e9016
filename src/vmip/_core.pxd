from vmip._admm.control cimport Control
from vmip._admm.criterion cimport Criterion
from vmip._admm.iterate cimport Iterate
from vmip._base.limits cimport Deadline


cdef class Engine:
    cdef readonly Iterate iterate
    cdef readonly Criterion criterion
    cdef readonly Control control
    cdef public Py_ssize_t products, factorizations  # that have been reported
    cdef object observer
    cdef bint observe_all
    cdef Py_ssize_t next_check

    cdef int begin(self) except -1 nogil
    cdef int run(self, Py_ssize_t limit, Deadline deadline) except -1 nogil
    cdef int check(self) except -1 nogil
    cdef int observe(self, bint measured) except -1 nogil
