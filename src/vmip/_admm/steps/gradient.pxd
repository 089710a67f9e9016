from vmip._admm.steps.base cimport Step


cdef class GradientStep(Step):
    cdef object find_bound
    cdef bint safe, bounded, searching
    cdef double tau, base, rate, inflation
    cdef Py_ssize_t repeats  # steps for each update of the multiplier
    cdef Py_ssize_t age  # steps since the gradient was computed afresh
    cdef double* gradient  # ∇h(v)
    cdef double* slope  # the gradient of the whole objective
    cdef double share
    cdef double* move  # s = −share · B⁻¹ slope
    cdef double* move_image  # Ks
    cdef double* move_force  # βKs
    cdef double* change  # ∇h(v + s) − ∇h(v)
    cdef double* scratch

    cdef double scalar(self) except? -1 nogil
    cdef int divide(self, double* x) except -1 nogil
    cdef int descend(self) except -1 nogil
    cdef int learn(self) except -1 nogil
    cdef int try_move(self, double shrink) except -1 nogil
    cdef double move_curvature(self) noexcept nogil
    cdef double search(self) except? -1 nogil
    cdef int rises(self) except -1 nogil
    cdef int shorten(self) except -1 nogil
