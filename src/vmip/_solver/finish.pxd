from vmip._barrier.active_set cimport PrimalDualActiveSet


cdef class Finish:
    cdef object parts, plan
    cdef list polishes, barriers
    cdef readonly double price  # of a barrier solve
    cdef bint is_cheap

    cpdef PrimalDualActiveSet polish(self, Py_ssize_t index=*)
    cdef int keep_first_solver(self) except -1
    cdef int renew_solvers(self) except -1
    cdef int add_up(self, Py_ssize_t* steps, Py_ssize_t* factorizations) except -1
