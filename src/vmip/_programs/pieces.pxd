from vmip._kernels.base cimport Kernel


cdef class Pieces(Kernel):
    cdef double* lower
    cdef double* upper
    cdef double* down
    cdef double* up
    cdef double* softness
