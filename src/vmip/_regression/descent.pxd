cimport cython

from vmip._linalg.workspace cimport Workspace
from vmip._operators.design.compressed cimport Compressed
from vmip._regression.working_set cimport WorkingSet

cdef enum:
    DEPTH = 5  # sweeps between extrapolations


@cython.final
cdef class CoordinateDescent(Workspace):
    cdef WorkingSet subset
    cdef bint sparse
    cdef Compressed columns
    cdef readonly Py_ssize_t count
    cdef Py_ssize_t capacity
    cdef bint uniform
    cdef double* means
    cdef double* steps
    cdef double* history
    cdef double* direction
    cdef double* product
    cdef double* trial
    cdef double* change  # −C X Δw, from the point at which the correlation was last right
    cdef double total_change

    cdef bint can_run(self) noexcept nogil
    cdef double cost(self) noexcept nogil
    cdef int prepare(self) except -1 nogil
    cdef double column_step(self, Py_ssize_t slot) noexcept nogil
    cdef double group_step(self, Py_ssize_t group) noexcept nogil
    cdef double sparse_group_step(self, Py_ssize_t group) noexcept nogil
    cdef void over_entries(self) noexcept nogil
    cdef void over_groups(self) noexcept nogil
    cdef void descend_in_group(self, Py_ssize_t group, double* new) noexcept nogil
    cdef bint minimize_group(self, Py_ssize_t group, double* out) noexcept nogil
    cdef void over_columns(self, bint zeros_too) noexcept nogil
    cdef inline double correlation_of(self, Py_ssize_t slot) noexcept nogil
    cdef inline void assign(self, Py_ssize_t slot, double new) noexcept nogil
    cdef void catch_up(self) noexcept nogil
    cdef int cycle(self, Py_ssize_t limit) except -1 nogil
    cdef int extrapolate(self) except -1 nogil
