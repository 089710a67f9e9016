from vmip._admm.steps.gradient cimport GradientStep
from vmip._kkt.base cimport System


cdef class LBFGSStep(GradientStep):
    cdef System guess
    cdef Py_ssize_t memory, held, newest
    cdef double scaling, safe_scaling
    cdef bint rescale
    cdef double* moves  # s
    cdef double* secants  # l
    cdef double* grams  # the penalty's part of l
    cdef double* curvatures  # sᵀl
    cdef double* weights

    cdef int divide_first(self, double* x) except -1 nogil
    cdef double largest_ratio(self) except? -1 nogil
