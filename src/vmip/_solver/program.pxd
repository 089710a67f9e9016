from vmip._admm.stopping.residuals cimport Residuals
from vmip._barrier.active_set cimport PrimalDualActiveSet
from vmip._base.limits cimport Limits
from vmip._linalg.workspace cimport Workspace
from vmip._solver.finish cimport Finish


cdef class Program(Workspace):
    cdef readonly object options, certificate
    cdef readonly Residuals residuals
    cdef readonly Py_ssize_t iterations
    cdef readonly dict work
    cdef Finish _finish
    cdef object needs, _parts, _admm
    cdef PrimalDualActiveSet first  # the first stage, or None
    cdef bint arranged  # `first` has been chosen
    cdef bint guesses  # it also starts a cold solve
    cdef bint has_start, solved, rescaled
    cdef double* point  # the start: y, and then u
    cdef Py_ssize_t failures, pause  # of the first stage in a row, and the solves left without it
    cdef Py_ssize_t steps, factorizations, products  # that have been counted

    @staticmethod
    cdef Program around(Residuals residuals, kkt, options, needs)
    cpdef Finish finish(self)
    cdef int arrange(self) except -1
    cdef int begin(self, Limits limits) except -1 nogil
    cdef void keep(self, bint resumable) noexcept nogil
    cdef object go_on(self, int code, monitor)
    cdef object resume(self, int code, monitor)
    cpdef object solve(self, monitor)
    cdef object _conclude(self, status, monitor)
    cdef int count(self, dict work) except -1
    cdef Py_ssize_t all_products(self) except -1
    cdef int follow_hessian(self, matrix) except -1
