"""BLAS in single precision, which is twice as fast, for results that are refined afterwards."""

from scipy.linalg.cython_blas cimport sgemm, ssyrk

from vmip._linalg.integers cimport blas_int


cdef void extend_gram(
    bint by_columns, Py_ssize_t old, Py_ssize_t count, Py_ssize_t rows, const float* matrix,
    float* out,
) noexcept nogil:
    """Find rows old:count of the lower triangle of matrixᵀ matrix. `out` has just those rows."""
    cdef blas_int new = count - old, kept = old, depth = rows, lead = rows if by_columns else count
    cdef float* last = <float*>matrix + (old * rows if by_columns else old)
    cdef char* left = b"T" if by_columns else b"N"
    cdef char* right = b"N" if by_columns else b"T"
    cdef float one = 1, zero = 0
    if old:
        sgemm(
            left, right, &new, &kept, &depth, &one, last, &lead, <float*>matrix, &lead,
            &zero, out, &new,
        )
    ssyrk(b"L", left, &new, &depth, &one, last, &lead, &zero, out + old * new, &new)
