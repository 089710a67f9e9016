from vmip._operators.design.base cimport Design


cdef class SparseDesign(Design):
    cdef Py_ssize_t* starts
    cdef int* rows
    cdef double* values
    # The columns of the last Gram matrix, stored by rows
    cdef Py_ssize_t listed, room
    cdef int* listed_columns
    cdef Py_ssize_t* row_starts
    cdef int* row_slots
    cdef double* row_values
    cdef double crowding  # the mean square of a row's entries, over their squared mean

    cdef Py_ssize_t entries(self, Py_ssize_t count, const int* columns) noexcept nogil
    cdef double pairs_cost(self, double before, double entries) noexcept nogil
    cdef int list_rows(self, Py_ssize_t count, const int* columns) except -1 nogil


cdef inline double column_dot(SparseDesign X, Py_ssize_t j, const double* r) noexcept nogil:
    cdef Py_ssize_t k = X.starts[j], stop = X.starts[j + 1]
    cdef double even = 0, odd = 0  # two sums, so that neither waits for the other
    while k + 1 < stop:
        even += X.values[k] * r[X.rows[k]]
        odd += X.values[k + 1] * r[X.rows[k + 1]]
        k += 2
    return even + odd + (X.values[k] * r[X.rows[k]] if k < stop else 0)


cdef inline void add_column(SparseDesign X, Py_ssize_t j, double w, double* out) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(X.starts[j], X.starts[j + 1]):
        out[X.rows[k]] += w * X.values[k]
