"""BLAS, wrapped once. Matrices are column-major, and `lead` is their leading dimension."""

from libc.math cimport fabs, sqrt
from libc.string cimport memmove
from scipy.linalg.cython_blas cimport ddot, dgemm, dgemv, dnrm2, dsymv, dsyrk

from vmip._linalg.simd cimport vectorized

cdef enum:
    # OpenBLAS wakes its threads above 10,000 entries, which costs more than it saves.
    SERIAL_LENGTH = 8192

cdef int ONE = 1


cdef double dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef double result = 0
    cdef int length
    while n > 0:
        length = <int>min(n, SERIAL_LENGTH)
        result += ddot(&length, <double*>x, &ONE, <double*>y, &ONE)
        n, x, y = n - length, x + length, y + length
    return result


cdef double norm(Py_ssize_t n, const double* x) noexcept nogil:
    cdef double square = dot(n, x, x)
    cdef int length = <int>n
    if 1e-280 < square < 1e280 or square != square:
        return sqrt(square)
    return dnrm2(&length, <double*>x, &ONE)  # slower, but safe from under- and overflow


cdef double distance(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    """‖x − y‖."""
    cdef double[256] difference
    cdef double square = 0
    cdef Py_ssize_t length
    while n > 0:
        length = min(n, 256)
        combine(length, 1, x, -1, y, difference)
        square += dot(length, difference, difference)
        n, x, y = n - length, x + length, y + length
    return sqrt(square)


cdef double total(Py_ssize_t n, const double* x) noexcept nogil:
    cdef double result
    _total(n, x, &result)
    return result


cdef vectorized _total(Py_ssize_t n, const double* x, double* result) noexcept nogil:
    # The compiler may not reorder a sum, so the lanes are spelled out.
    cdef double[16] lanes
    cdef Py_ssize_t i, lane
    for lane in range(16):
        lanes[lane] = 0
    for i in range(n // 16):
        for lane in range(16):
            lanes[lane] += x[16 * i + lane]
    for i in range(n - n % 16, n):
        lanes[0] += x[i]
    for lane in range(1, 16):
        lanes[0] += lanes[lane]
    result[0] = lanes[0]


cdef double largest(Py_ssize_t n, const double* x) noexcept nogil:
    """‖x‖∞, or NaN if there is one."""
    cdef double result = 0
    cdef Py_ssize_t i
    for i in range(n):
        if not fabs(x[i]) <= result:
            result = fabs(x[i])
            if result != result:
                break
    return result


cdef void copy(Py_ssize_t n, const double* x, double* out) noexcept nogil:
    memmove(out, x, n * sizeof(double))


cdef void fill(Py_ssize_t n, double value, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = value


cdef void scale(Py_ssize_t n, double a, double* x) noexcept nogil:
    if a != 1:
        _scaled(n, a, x, x)


cdef void scaled(Py_ssize_t n, double a, const double* x, double* out) noexcept nogil:
    """out = a x."""
    _scaled(n, a, x, out)


cdef vectorized _scaled(Py_ssize_t n, double a, const double* x, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a * x[i]


cdef void axpy(Py_ssize_t n, double a, const double* x, double* y) noexcept nogil:
    """y += a x."""
    _combine(n, a, x, 1, y, y)


cdef void combine(
    Py_ssize_t n, double a, const double* x, double b, const double* y, double* out
) noexcept nogil:
    """out = a x + b y; `out` may be x or y."""
    _combine(n, a, x, b, y, out)


cdef vectorized _combine(
    Py_ssize_t n, double a, const double* x, double b, const double* y, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a * x[i] + b * y[i]


cdef void multiply(Py_ssize_t n, const double* x, const double* y, double* out) noexcept nogil:
    _multiply(n, 1, x, y, out)


cdef void scaled_product(Py_ssize_t n, double a, const double* x, double* y) noexcept nogil:
    """y ← a x ∘ y."""
    _multiply(n, a, x, y, y)


cdef vectorized _multiply(
    Py_ssize_t n, double a, const double* x, const double* y, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = a * x[i] * y[i]


cdef inline char* _flag(bint transpose) noexcept nogil:
    return b"T" if transpose else b"N"


cdef void gemv(
    bint transpose, int rows, int columns, double a, const double* matrix, int lead,
    const double* x, double b, double* y,
) noexcept nogil:
    """y = a op(matrix) x + b y, for a matrix stored as rows × columns."""
    if rows > 0 and columns > 0:
        dgemv(
            _flag(transpose), &rows, &columns, &a, <double*>matrix, &lead,
            <double*>x, &ONE, &b, y, &ONE,
        )
    elif b == 0:
        fill(columns if transpose else rows, 0, y)
    else:
        scale(columns if transpose else rows, b, y)


cdef void symv(int n, const double* lower, int lead, const double* x, double* y) noexcept nogil:
    """y = S x, reading only the lower triangle of S."""
    cdef double one = 1, zero = 0
    if n > 0:
        dsymv(b"L", &n, &one, <double*>lower, &lead, <double*>x, &ONE, &zero, y, &ONE)


cdef void gemm(
    bint transpose_left, bint transpose_right, int rows, int columns, int inner, double a,
    const double* left, int left_lead, const double* right, int right_lead,
    double b, double* out, int out_lead,
) noexcept nogil:
    """out = a op(left) op(right) + b out, for `out` of rows × columns."""
    if rows > 0 and columns > 0:
        left_lead, right_lead = max(left_lead, 1), max(right_lead, 1)
        dgemm(
            _flag(transpose_left), _flag(transpose_right), &rows, &columns, &inner, &a,
            <double*>left, &left_lead, <double*>right, &right_lead, &b, out, &out_lead,
        )


cdef void syrk(
    bint transpose, int n, int inner, double a, const double* matrix, int lead,
    double b, double* lower, int lower_lead,
) noexcept nogil:
    """The lower triangle of a op(matrix) op(matrix)ᵀ + b lower."""
    if n > 0:
        lead = max(lead, 1)
        dsyrk(
            b"L", _flag(transpose), &n, &inner, &a, <double*>matrix, &lead, &b, lower, &lower_lead
        )


cdef void mirror(Py_ssize_t n, double* lower, Py_ssize_t lead) noexcept nogil:
    """Copy the lower triangle into the upper, by strips that stay in cache."""
    cdef Py_ssize_t strip, i, j
    for strip in range(0, n, 32):
        for i in range(strip, n):
            for j in range(strip, min(strip + 32, i)):
                lower[j + i * lead] = lower[i + j * lead]
