from vmip._base.exclusive cimport Exclusive
from vmip._base.limits cimport Limits
from vmip._operators.routines cimport ErrorFlag
from vmip.capi cimport vmip_api, vmip_solver


cdef class Session:
    cdef Limits limits
    cdef ErrorFlag flag
    cdef Exclusive exclusive

    cdef int update(self, int vector, Py_ssize_t n, const double* values) noexcept nogil
    cdef int run(self) except -1 nogil
    cdef int solve(self, double tol, Py_ssize_t max_iter, double time_limit) noexcept nogil
    cdef int get(self, int part, Py_ssize_t n, double* out) noexcept nogil


cdef int give(Py_ssize_t size, const double* values, Py_ssize_t n, double* out) noexcept nogil
cdef int conclude(ErrorFlag flag, error) noexcept
cdef int enter(vmip_solver* solver) noexcept nogil
cdef int leave(vmip_solver* solver, int code) noexcept nogil
cdef void fill(vmip_api* table) noexcept
