from vmip._linalg.workspace cimport Workspace


# Sparse columns. Column j has the entries starts[j]:stops[j], in rising rows.
cdef struct Compressed:
    Py_ssize_t height, count
    Py_ssize_t* starts
    Py_ssize_t* stops
    int* rows
    void* values
    bint single  # the values are float32
    double* factors  # for each column, or NULL for ones; the functions here do not apply them


cdef class SparseGram(Workspace):
    cdef Compressed block  # the columns, cut to some of their rows
    cdef bint listed  # that block is all of them, and is stored by rows
    cdef Py_ssize_t capacity, room
    cdef Py_ssize_t* row_starts
    cdef int* row_columns
    cdef double* row_values
    cdef double crowding  # the mean square of a row's entries, over their squared mean

    cdef void forget(self) noexcept nogil
    cdef int extend(
        self, const Compressed* A, Py_ssize_t old, const double* weights, double* out,
        Py_ssize_t lead, int workers,
    ) except -1 nogil
    cdef int list_rows(self, const Compressed* A, Py_ssize_t top, Py_ssize_t end) except -1 nogil
    cdef double cost(self, double height, double before, double entries) noexcept nogil


cdef Py_ssize_t count_entries(const Compressed* A, Py_ssize_t count, const int* some) noexcept nogil
cdef void dot_columns(
    const Compressed* A, Py_ssize_t count, const int* some, const double* r, double* out,
    int workers,
) noexcept nogil


ctypedef fused stored:
    float
    double


cdef inline double entry(const Compressed* A, Py_ssize_t k) noexcept nogil:
    return (<const float*>A.values)[k] if A.single else (<const double*>A.values)[k]


cdef inline double factor(const Compressed* A, Py_ssize_t j) noexcept nogil:
    return A.factors[j] if A.factors else 1


cdef inline double column_dot(const Compressed* A, Py_ssize_t j, const double* r) noexcept nogil:
    if A.single:
        return _dot(<const float*>A.values, A.rows, A.starts[j], A.stops[j], r)
    return _dot(<const double*>A.values, A.rows, A.starts[j], A.stops[j], r)


cdef inline double _dot(
    const stored* values, const int* rows, Py_ssize_t k, Py_ssize_t stop, const double* r
) noexcept nogil:
    cdef double even = 0, odd = 0  # two sums, so that neither waits for the other
    while k + 1 < stop:
        even += values[k] * r[rows[k]]
        odd += values[k + 1] * r[rows[k + 1]]
        k += 2
    return even + odd + (values[k] * r[rows[k]] if k < stop else 0)


cdef inline void add_column(
    const Compressed* A, Py_ssize_t j, double w, const double* weights, double* out
) noexcept nogil:
    """out += w · diag(weights) · column, where NULL stands for ones."""
    cdef Py_ssize_t k
    for k in range(A.starts[j], A.stops[j]):
        out[A.rows[k]] += (w * weights[A.rows[k]] if weights else w) * entry(A, k)
