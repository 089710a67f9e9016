from vmip._kernels.base cimport Kernel


cdef class Indicator(Kernel):
    pass


cdef class Cones(Indicator):
    cdef Py_ssize_t count
    cdef Py_ssize_t* starts
    cdef object sizes
    cdef double* nearest
    cdef double* ones

    cdef int project(
        self, Py_ssize_t cone, const double* v, const double* step, double* out
    ) except -1 nogil
