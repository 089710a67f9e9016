from vmip._admm.control cimport Control
from vmip._admm.criterion cimport Criterion
from vmip._admm.iterate cimport Iterate
from vmip._base.limits cimport Limits


cdef class Engine:
    cdef readonly Iterate iterate
    cdef readonly Criterion criterion
    cdef readonly Control control
    cdef Py_ssize_t products, factorizations  # that have been reported
    cdef Py_ssize_t next_check

    cdef int begin(self, double tolerance) except -1 nogil
    cdef int run(self, Limits limits) except -1 nogil
    cdef int check(self) except -1 nogil
