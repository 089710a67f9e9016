from vmip._operators.design.base cimport Design
from vmip._operators.design.compressed cimport Compressed, SparseGram


cdef class SparseDesign(Design):
    cdef Compressed X
    cdef Py_ssize_t total, stored  # the entries of X, and those of them that are in columns
    cdef Compressed packed  # the columns of the last `pack`, in X or in a copy
    cdef int* packed_columns
    cdef double* packed_means
    cdef double* sums
    cdef Py_ssize_t capacity, room
    cdef bint copied
    cdef int* copied_rows
    cdef char* copied_values
    cdef SparseGram gram_former

    cdef int begin(self, X, weights, bint centred, Compressed* out) except -1
    cdef bint is_packed(self, Py_ssize_t count, const int* columns) noexcept nogil
    cdef void append(self, Py_ssize_t slot, int j) noexcept nogil
    cdef int reserve(self, Py_ssize_t old, Py_ssize_t count, Py_ssize_t entries) except -1 nogil
    cdef Py_ssize_t entries(self, Py_ssize_t count, const int* columns) noexcept nogil
