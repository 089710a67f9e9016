from vmip._operators.design.base cimport Design


cdef class ClassDesign(Design):
    cdef Design X
    cdef Py_ssize_t classes
    cdef Py_ssize_t* starts  # of each class in the next two, after `split`
    cdef int* slots
    cdef int* plain  # columns of X
    cdef double* scratch

    cdef double split(self, Py_ssize_t count, const int* columns) noexcept nogil
