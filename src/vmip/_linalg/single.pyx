"""BLAS in single precision, which is twice as fast, for results that are refined afterwards."""

from scipy.linalg.cython_blas cimport sgemm, ssyrk

from vmip._linalg.integers cimport blas_int


cdef void add_gram(
    bint by_columns, Py_ssize_t old, Py_ssize_t count, Py_ssize_t rows, const float* matrix,
    float* out,
) noexcept nogil:
    """Add rows old:count of the lower triangle of matrixᵀ matrix to `out`, which has just those."""
    cdef blas_int new = count - old, kept = old, depth = rows, lead = rows if by_columns else count
    cdef float* last = <float*>matrix + (old * rows if by_columns else old)
    cdef char* left = b"T" if by_columns else b"N"
    cdef char* right = b"N" if by_columns else b"T"
    cdef float one = 1
    if old:
        sgemm(
            left, right, &new, &kept, &depth, &one, last, &lead, <float*>matrix, &lead,
            &one, out, &new,
        )
    ssyrk(b"L", left, &new, &depth, &one, last, &lead, &one, out + old * new, &new)
