cdef enum:
    THREADED_WORK = 60_000_000  # multiply-adds from which a matrix product uses threads

cdef double dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil
cdef double norm(Py_ssize_t n, const double* x) noexcept nogil
cdef double distance(Py_ssize_t n, const double* x, const double* y) noexcept nogil
cdef double total(Py_ssize_t n, const double* x) noexcept nogil
cdef double largest(Py_ssize_t n, const double* x) noexcept nogil
cdef void copy(Py_ssize_t n, const double* x, double* out) noexcept nogil
cdef void fill(Py_ssize_t n, double value, double* out) noexcept nogil
cdef void scale(Py_ssize_t n, double a, double* x) noexcept nogil
cdef void scaled(Py_ssize_t n, double a, const double* x, double* out) noexcept nogil
cdef void axpy(Py_ssize_t n, double a, const double* x, double* y) noexcept nogil
cdef void combine(
    Py_ssize_t n, double a, const double* x, double b, const double* y, double* out
) noexcept nogil
cdef void multiply(Py_ssize_t n, const double* x, const double* y, double* out) noexcept nogil
cdef void scaled_product(Py_ssize_t n, double a, const double* x, double* y) noexcept nogil
cdef void scatter(Py_ssize_t n, size_t seed, const double* x, double* out) noexcept nogil

cdef void gemv(
    bint transpose, int rows, int columns, const double* matrix, int lead, const double* x,
    double* y, bint repeated,
) noexcept nogil
cdef void symv(int n, const double* S, int lead, const double* x, double* y) noexcept nogil
cdef void gemm(
    bint transpose_left, bint transpose_right, int rows, int columns, int inner, double a,
    const double* left, int left_lead, const double* right, int right_lead,
    double b, double* out, int out_lead,
) noexcept nogil
cdef void syrk(
    bint transpose, int n, int inner, double a, const double* matrix, int lead,
    double b, double* lower, int lower_lead,
) noexcept nogil
cdef void mirror(
    Py_ssize_t first, Py_ssize_t n, double* matrix, Py_ssize_t down, Py_ssize_t across
) noexcept nogil
