"""BLAS, wrapped once. Matrices are column-major, and `lead` is their leading dimension."""

from libc.math cimport fabs, sqrt
from libc.string cimport memmove
from scipy.linalg.cython_blas cimport ddot, dgemm, dgemv, dnrm2, dsymv, dsyrk

from vmip._base cimport signals
from vmip._linalg.integers cimport blas_int
from vmip._linalg.simd cimport summing, unaliased, vectorized
from vmip._linalg.workspace cimport address

import numpy as np

# A call that wakes OpenBLAS's threads can wait milliseconds for a core, as when NumPy's own pool
# still spins. So a small job is cut into calls below the sizes at which OpenBLAS uses them.
cdef enum:
    SERIAL_LENGTH = 8192
    SERIAL_ORDER = 200
    SERIAL_WORK = 400_000
    TILE = 48
    THREADED_ENTRIES = 1_000_000
    TINY_ENTRIES = 1500  # a product with so many takes less than a call's own overhead

cdef blas_int ONE = 1


cdef double dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef double result = 0
    cdef blas_int length
    while n > 0:
        length = <blas_int>min(n, SERIAL_LENGTH)
        result += ddot(&length, <double*>x, &ONE, <double*>y, &ONE)
        n, x, y = n - length, x + length, y + length
    return result


cdef double norm(Py_ssize_t n, const double* x) noexcept nogil:
    cdef double square = dot(n, x, x)
    cdef blas_int length = <blas_int>n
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


cdef summing _total(Py_ssize_t n, const double* x, double* result) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += x[i]
    result[0] = total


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
    if n:  # an empty vector may be NULL, which memmove does not allow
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


cdef void scatter(Py_ssize_t n, size_t seed, const double* x, double* out) noexcept nogil:
    """out = x under fixed factors in (−1, 1) that have no structure, from Knuth's generator."""
    cdef unsigned long long state = 0x9E3779B97F4A7C15ULL * (seed + 1)
    cdef Py_ssize_t i
    for i in range(n):
        state = 6364136223846793005ULL * state + 1442695040888963407ULL
        out[i] = x[i] * (<double>(<long long>state) / 9223372036854775808.0)


cdef inline char* _flag(bint transpose) noexcept nogil:
    return b"T" if transpose else b"N"


cdef summing _dot_columns(
    Py_ssize_t rows, Py_ssize_t columns, const double* matrix, Py_ssize_t lead, const double* x,
    unaliased y,
) noexcept nogil:
    cdef Py_ssize_t i, j
    cdef double a, b, c, d
    cdef const double* column
    for j in range(columns // 4):
        column, a, b, c, d = matrix + 4 * j * lead, 0, 0, 0, 0
        for i in range(rows):
            a, b = a + column[i] * x[i], b + column[i + lead] * x[i]
            c, d = c + column[i + 2 * lead] * x[i], d + column[i + 3 * lead] * x[i]
        y[4 * j], y[4 * j + 1], y[4 * j + 2], y[4 * j + 3] = a, b, c, d
    for j in range(columns - columns % 4, columns):
        a = 0
        for i in range(rows):
            a += matrix[i + j * lead] * x[i]
        y[j] = a


cdef void gemv(
    bint transpose, int rows, int columns, const double* matrix, int lead, const double* x,
    double* y, bint repeated,
) noexcept nogil:
    """y = op(matrix) x, for a matrix stored as rows × columns.

    `repeated` says that more such products follow at once, and will find the threads awake.
    """
    cdef blas_int height = rows, width = columns, stride = lead, first = 0
    cdef double a = 1, b = 0
    if rows == 0 or columns == 0:
        fill(columns if transpose else rows, 0, y)
        return
    if transpose and <double>rows * columns <= TINY_ENTRIES:
        _dot_columns(rows, columns, matrix, lead, x, y)
        return
    if <double>rows * columns < (1 if repeated else 16) * THREADED_ENTRIES:
        width = max(SERIAL_WORK // rows, 1)
    while first < columns:
        width = min(width, columns - first)
        dgemv(
            _flag(transpose), &height, &width, &a, <double*>matrix + <Py_ssize_t>first * lead,
            &stride, <double*>x + (0 if transpose else first), &ONE, &b,
            y + (first if transpose else 0), &ONE,
        )
        first, b = first + width, not transpose


cdef void symv(int n, const double* S, int lead, const double* x, double* y) noexcept nogil:
    """y = S x, for a symmetric S that is stored whole."""
    cdef double one = 1, zero = 0
    cdef blas_int order = n, stride = lead
    if <double>n * n <= TINY_ENTRIES:
        _dot_columns(n, n, S, lead, x, y)
    elif n < SERIAL_ORDER or 2.0 * n * n >= THREADED_ENTRIES:
        dsymv(b"L", &order, &one, <double*>S, &stride, <double*>x, &ONE, &zero, y, &ONE)
    else:
        gemv(True, n, n, S, lead, x, y, True)


cdef void gemm(
    bint transpose_left, bint transpose_right, int rows, int columns, int inner, double a,
    const double* left, int left_lead, const double* right, int right_lead,
    double b, double* out, int out_lead,
) noexcept nogil:
    """out = a op(left) op(right) + b out, for `out` of rows × columns."""
    cdef bint whole = <double>rows * columns * inner >= THREADED_WORK or inner == 0
    cdef Py_ssize_t i = 0, j, k
    cdef blas_int height = rows, width, depth, out_stride = out_lead
    cdef blas_int left_stride = max(left_lead, 1), right_stride = max(right_lead, 1)
    cdef double kept
    while i < rows:
        j, height = 0, rows if whole else min(rows - i, TILE)
        while j < columns:
            k, kept, width = 0, b, columns if whole else min(columns - j, TILE)
            while k < max(inner, 1):
                depth = inner if whole else min(inner - k, SERIAL_WORK // (height * width))
                dgemm(
                    _flag(transpose_left), _flag(transpose_right), &height, &width, &depth, &a,
                    <double*>left + (k + i * left_lead if transpose_left else i + k * left_lead),
                    &left_stride,
                    <double*>right
                    + (j + k * right_lead if transpose_right else k + j * right_lead),
                    &right_stride, &kept, out + i + j * out_lead, &out_stride,
                )
                k, kept = k + max(depth, 1), 1
            j += width
        i += height


cdef void syrk(
    bint transpose, int n, int inner, double a, const double* matrix, int lead,
    double b, double* lower, int lower_lead,
) noexcept nogil:
    """The lower triangle of a op(matrix) op(matrix)ᵀ + b lower. Entries above it may change."""
    cdef Py_ssize_t j
    cdef const double* rest
    cdef blas_int order = n, depth = inner, stride = lead, lower_stride = lower_lead
    if <double>n * n * inner / 2 >= THREADED_WORK:
        dsyrk(
            b"L", _flag(transpose), &order, &depth, &a, <double*>matrix, &stride,
            &b, lower, &lower_stride,
        )
        return
    for j in range(0, n, 24):
        rest = matrix + (j * lead if transpose else j)
        gemm(
            transpose, not transpose, n - j, min(n - j, 24), inner, a, rest, lead, rest, lead,
            b, lower + j + j * lower_lead, lower_lead,
        )


cdef void mirror(
    Py_ssize_t first, Py_ssize_t n, double* matrix, Py_ssize_t down, Py_ssize_t across
) noexcept nogil:
    """Copy entry (i, j), at i · down + j · across, to (j, i), for all j < i with first ≤ i < n."""
    cdef Py_ssize_t strip, i, j
    for strip in range(0, n, 16):  # strips stay in cache
        for i in range(max(strip, first), n):
            for j in range(strip, min(strip + 16, i)):
                matrix[j * down + i * across] = matrix[i * down + j * across]


def dense_gram(matrix, double scale):
    """Return scale · matrixᵀ matrix, without the GIL, in strips between which Ctrl-C works."""
    matrix = matrix if matrix.flags.forc else np.ascontiguousarray(matrix)
    cdef Py_ssize_t rows = matrix.shape[0], n = matrix.shape[1], first = 0
    cdef Py_ssize_t depth = max(<Py_ssize_t>(20.0 * signals.WORK / (n * n)), 256)
    cdef bint by_columns = matrix.flags.f_contiguous
    product = np.zeros((n, n), order="F")
    cdef double* out = address(product, n * n)
    cdef const double* values = address(matrix, rows * n)
    with nogil:
        while first < rows:
            if first:
                signals.handle()
            syrk(
                by_columns, n, min(depth, rows - first), scale,
                values + first * (1 if by_columns else n), rows if by_columns else n, 1, out, n,
            )
            first += depth
        mirror(0, n, out, 1, n)
    return product
