cdef enum:
    MOST_CHUNKS = 16


# A dense X in either order and either precision, with a centre for each column.
cdef struct DenseView:
    const void* X
    bint single, by_columns
    Py_ssize_t rows, columns
    const double* centres
    int threads
    double* partial  # room for three sums of each column in each of `row_chunks`


# Some rows of some columns, centred, times a root for each row and a factor for each column.
cdef struct Panel:
    Py_ssize_t top, rows, count
    const int* columns
    const double* roots
    const int* classes  # or NULL; each column's vector in `roots`
    const double* factors
    bint single
    void* out  # in the order of X


cdef Py_ssize_t row_chunks(const DenseView* X, double work) noexcept nogil
cdef void survey(
    const DenseView* X, const double* weights, const double* r, double* sums, double* squares,
    double* products,
) noexcept nogil
cdef void correlate(
    const DenseView* X, Py_ssize_t count, const int* some, const double* r, double* out
) noexcept nogil
cdef void correlate_uncentred(const DenseView* X, const double* r, double* out) noexcept nogil
cdef void combine(
    const DenseView* X, Py_ssize_t count, const int* some, const double* w, double* out
) noexcept nogil
cdef void fill_panel(const DenseView* X, const Panel* panel, int workers) noexcept nogil
