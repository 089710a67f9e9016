"""The Cholesky routines, with their arguments checked."""

from libc.limits cimport INT_MAX
from libc.math cimport INFINITY, isfinite
from libc.stddef cimport ptrdiff_t
from libc.stdlib cimport calloc, free

from vmip._capi.errors cimport refuse
from vmip._linalg cimport blas, cholesky
from vmip.capi cimport VMIP_INVALID, VMIP_NO_MEMORY, VMIP_NOT_DEFINITE, VMIP_OK

# LLᵀ − vvᵀ is definite if ‖L⁻¹v‖² < 1. The margin keeps rounding from undoing that.
cdef double MARGIN = 1e-12


cdef int check(ptrdiff_t n, const double* L, ptrdiff_t lead, const double* v) noexcept nogil:
    cdef Py_ssize_t i
    if not (L and v and 1 <= n <= lead <= INT_MAX and isfinite(blas.largest(n, v))):
        return refuse(VMIP_INVALID, "a factor of order n needs lead >= n > 0, and a finite vector")
    for i in range(n):
        if not 0 < L[i * (lead + 1)] < INFINITY:
            return refuse(VMIP_INVALID, "the diagonal of L must be positive")
    return VMIP_OK


cdef int change(ptrdiff_t n, double* L, ptrdiff_t lead, const double* v, bint down) noexcept nogil:
    cdef double* added = <double*>calloc(2 * n, sizeof(double))
    cdef double* removed = added + n
    cdef bint definite = True
    if not added:
        return refuse(VMIP_NO_MEMORY, "there is no memory for two vectors")
    if down:
        blas.copy(n, v, removed)
        cholesky.forward(n, L, lead, removed)
        definite = blas.dot(n, removed, removed) < 1 - MARGIN
    blas.copy(n, v, removed if down else added)
    definite = definite and cholesky.update(n, L, lead, added, removed)
    free(added)
    return VMIP_OK if definite else refuse(VMIP_NOT_DEFINITE, "the result is not positive definite")


cdef int update(ptrdiff_t n, double* L, ptrdiff_t lead, const double* v) noexcept nogil:
    return check(n, L, lead, v) or change(n, L, lead, v, False)


cdef int downdate(ptrdiff_t n, double* L, ptrdiff_t lead, const double* v) noexcept nogil:
    return check(n, L, lead, v) or change(n, L, lead, v, True)


cdef int solve(ptrdiff_t n, const double* L, ptrdiff_t lead, double* x) noexcept nogil:
    cdef int code = check(n, L, lead, x)
    if code == VMIP_OK:
        cholesky.solve(n, L, lead, x)
    return code


cdef void fill(vmip_api* table) noexcept:
    table.cholesky_update, table.cholesky_downdate, table.cholesky_solve = update, downdate, solve
