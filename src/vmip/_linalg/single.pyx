"""BLAS in single precision, which is twice as fast, for results that are refined afterwards."""

from scipy.linalg.cython_blas cimport sgemm, ssyrk

from vmip._linalg.integers cimport blas_int

# A call of this size stays below that at which OpenBLAS wakes its threads.
cdef enum:
    TILE_HEIGHT = 64
    TILE_WIDTH = 32
    TILE_DEPTH = 192


cdef void add_gram(
    bint by_columns, Py_ssize_t old, Py_ssize_t count, Py_ssize_t rows, const float* matrix,
    float* out, bint serial,
) noexcept nogil:
    """Add rows old:count of the lower triangle of matrixᵀ matrix to `out`, which has just those.

    Entries above the diagonal may change.
    """
    cdef blas_int new = count - old, lead = rows if by_columns else count, height, width, depth
    cdef Py_ssize_t across = rows if by_columns else 1, down = 1 if by_columns else count
    cdef Py_ssize_t i, j = 0, k
    cdef char* left = b"T" if by_columns else b"N"
    cdef char* right = b"N" if by_columns else b"T"
    cdef float* A = <float*>matrix
    cdef float one = 1
    while j < (count if serial else old):
        i, width = max(j, old), min(count - j, TILE_WIDTH) if serial else old
        while i < count:
            k, height = 0, min(count - i, TILE_HEIGHT) if serial else new
            while k < rows:
                depth = min(rows - k, TILE_DEPTH) if serial else rows
                sgemm(
                    left, right, &height, &width, &depth, &one, A + i * across + k * down, &lead,
                    A + j * across + k * down, &lead, &one, out + i - old + j * new, &new,
                )
                k += depth
            i += height
        j += width
    if not serial:
        depth = rows
        ssyrk(b"L", left, &new, &depth, &one, A + old * across, &lead, &one, out + old * new, &new)
