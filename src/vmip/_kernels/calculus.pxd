from vmip._kernels.base cimport Kernel


cdef class Transformed(Kernel):
    cdef Kernel inner
