cdef void add_gram(
    bint by_columns, Py_ssize_t old, Py_ssize_t count, Py_ssize_t rows, const float* matrix,
    float* out,
) noexcept nogil
