from vmip._base.limits cimport Deadline
from vmip._linalg.workspace cimport Workspace
from vmip._regression.working_set cimport WorkingSet


cdef class GroupNewton(Workspace):
    cdef WorkingSet subset
    cdef readonly Py_ssize_t steps
    cdef Py_ssize_t size, capacity, order
    cdef double damping
    cdef Py_ssize_t* entries  # of w that may move, group after group
    cdef Py_ssize_t* ends  # of each group in `entries`
    cdef double* factor
    cdef double* lengths  # of each group
    cdef double* slope
    cdef double* direction
    cdef double* move
    cdef double* product

    cdef double price(self) except -1 nogil
    cdef double step_cost(self) noexcept nogil
    cdef bint can_move(self, Py_ssize_t group, double length, Py_ssize_t entry) noexcept nogil
    cdef int reserve(self) except -1 nogil
    cdef double minimize(self, double budget, Deadline deadline) except -1 nogil
    cdef void list_support(self) noexcept nogil
    cdef void linearize(self) noexcept nogil
    cdef int find_direction(self) except -1 nogil
    cdef double group_kink(self, Py_ssize_t group) noexcept nogil
    cdef double entry_kink(self, Py_ssize_t k) noexcept nogil
    cdef double first_kink(self) noexcept nogil
    cdef double gain(self, double length) except? -1 nogil
    cdef double search(self, double descent) except -1 nogil
