from vmip._base.limits cimport Deadline
from vmip._linalg.workspace cimport Workspace
from vmip._regression.working_set cimport WorkingSet


cdef class ActiveSet(Workspace):
    cdef WorkingSet subset
    cdef readonly Py_ssize_t steps, insertions, deletions
    cdef Py_ssize_t size, lead, capacity, version
    cdef double alpha  # for which the factor's ridge was taken
    cdef bint ridged
    cdef int* slots  # the factor's variables, in its order
    cdef int* waiting
    cdef char* held
    cdef double* factor
    cdef double* origin
    cdef double* slope
    cdef double* move
    cdef double* overshoot
    cdef double* scratch

    cdef void renumber(self) noexcept nogil
    cdef bint is_current(self) noexcept nogil
    cdef double upkeep(self) noexcept nogil
    cdef double price(self) noexcept nogil
    cdef int reserve(self) except -1 nogil
    cdef int minimize(self, Deadline deadline) except -1 nogil
    cdef void remove_zeros(self) noexcept nogil
    cdef int insert_support(self, Deadline deadline) except -1 nogil
    cdef Py_ssize_t insert(self, Py_ssize_t count, const int* slots) noexcept nogil
    cdef bint eliminate(self, int slot) noexcept nogil
    cdef double kink(self, Py_ssize_t k) noexcept nogil
    cdef double first_kink(self, Py_ssize_t count) noexcept nogil
    cdef void advance(self, Py_ssize_t count, double length) noexcept nogil
    cdef Py_ssize_t list_stopped(self, double length) noexcept nogil
    cdef int descend(self, Deadline deadline) except -1 nogil
    cdef double gain(self, double length, double descent) noexcept nogil
    cdef int refresh(self) except -1 nogil
