"""A dense Cholesky factor L (lower, column-major), and the ways to change it in O(n²)."""

from libc.math cimport sqrt
from scipy.linalg.cython_blas cimport dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf

from vmip._linalg.blas cimport copy
from vmip._linalg.simd cimport unaliased, vectorized
from vmip._linalg.workspace cimport address

cdef enum:
    SMALL = 32  # below this order, calling BLAS costs more than the solve
    PANEL = 4  # columns rotated in one pass over u and v

# A downdate that leaves less than this share of a squared pivot has no correct digit.
cdef double SMALLEST_PIVOT_SHARE = 1e-15
cdef int ONE = 1


cdef bint factor(int n, double* L, int lead) noexcept nogil:
    """Factor the lower triangle in place; false if it is not positive definite."""
    cdef int info = 0
    if n > 0:
        dpotrf(b"L", &n, L, &lead, &info)
    return info == 0


cdef void forward(int n, const double* L, int lead, double* x) noexcept nogil:
    """x ← L⁻¹x."""
    cdef Py_ssize_t i, j
    cdef double entry
    if n >= SMALL:
        dtrsv(b"L", b"N", b"N", &n, <double*>L, &lead, x, &ONE)
        return
    for j in range(n):
        entry = x[j] * (1 / L[j + j * lead])  # the division need not wait for x
        x[j] = entry
        for i in range(j + 1, n):
            x[i] -= entry * L[i + j * lead]


cdef void backward(int n, const double* L, int lead, double* x) noexcept nogil:
    """x ← L⁻ᵀx."""
    cdef Py_ssize_t i, j
    cdef double entry
    if n >= SMALL:
        dtrsv(b"L", b"T", b"N", &n, <double*>L, &lead, x, &ONE)
        return
    for j in range(n - 1, -1, -1):
        entry = x[j]
        for i in range(n - 1, j, -1):
            entry -= x[i] * L[i + j * lead]
        x[j] = entry * (1 / L[j + j * lead])


cdef void solve(int n, const double* L, int lead, double* x) noexcept nogil:
    """x ← (LLᵀ)⁻¹x."""
    forward(n, L, lead, x)
    backward(n, L, lead, x)


cdef void forward_rows(
    int n, const double* L, int lead, int count, double* rows, int rows_lead
) noexcept nogil:
    """rows ← rows L⁻ᵀ: the new rows of L when the matrix gains `count` variables."""
    cdef double one = 1
    if n > 0 and count > 0:
        dtrsm(b"R", b"L", b"T", b"N", &count, &n, &one, <double*>L, &lead, rows, &rows_lead)


# One column's plane rotation (the update), then its hyperbolic rotation (the downdate).
cdef struct Rotation:
    double cos, sin, shrink, slip, grow


cdef inline void _rotate(Rotation r, double* entry, double* u, double* v) noexcept nogil:
    cdef double updated = r.cos * entry[0] + r.sin * u[0]
    u[0] = r.cos * u[0] - r.sin * entry[0]
    # The mixed form, with v taken from the new entry, is the stable one.
    entry[0] = (updated - r.slip * v[0]) * r.grow
    v[0] = r.shrink * v[0] - r.slip * entry[0]


cdef inline bint _pivot(double* diagonal, double u, double v, Rotation* r) noexcept nogil:
    cdef double updated = sqrt(diagonal[0] * diagonal[0] + u * u)
    cdef double square = (updated - v) * (updated + v)
    if not square > SMALLEST_PIVOT_SHARE * updated * updated:
        return False
    r.cos, r.sin = diagonal[0] / updated, u / updated
    diagonal[0] = sqrt(square)
    r.shrink, r.slip, r.grow = diagonal[0] / updated, v / updated, updated / diagonal[0]
    return True


cdef vectorized _rotate_panel(
    Py_ssize_t n, const Rotation* r, unaliased first, unaliased second, unaliased third,
    unaliased fourth, unaliased u, unaliased v,
) noexcept nogil:
    cdef Rotation r0 = r[0], r1 = r[1], r2 = r[2], r3 = r[3]
    cdef double u_i, v_i
    cdef Py_ssize_t i
    for i in range(n):
        u_i, v_i = u[i], v[i]
        _rotate(r0, first + i, &u_i, &v_i)
        _rotate(r1, second + i, &u_i, &v_i)
        _rotate(r2, third + i, &u_i, &v_i)
        _rotate(r3, fourth + i, &u_i, &v_i)
        u[i], v[i] = u_i, v_i


cdef bint update(Py_ssize_t n, double* L, Py_ssize_t lead, double* u, double* v) noexcept nogil:
    """Turn L into the factor of LLᵀ + uuᵀ − vvᵀ, in one pass. u and v are overwritten.

    Returns false, and leaves L unusable, if the result is not positive definite.
    """
    cdef Rotation[PANEL] rotations
    cdef Py_ssize_t start, stop = 0, i, j
    cdef double* below
    while stop < n:
        start, stop = stop, min(stop + PANEL, n)
        for j in range(start, stop):
            if not _pivot(L + j + j * lead, u[j], v[j], rotations + j - start):
                return False
            for i in range(j + 1, stop):
                _rotate(rotations[j - start], L + i + j * lead, u + i, v + i)
        if stop < n:
            below = L + stop + start * lead
            _rotate_panel(
                n - stop, rotations, below, below + lead, below + 2 * lead, below + 3 * lead,
                u + stop, v + stop,
            )
    return True


cdef vectorized _rotate_into(
    Py_ssize_t n, double cos, double sin, unaliased column, unaliased u, unaliased out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = cos * column[i] + sin * u[i]
        u[i] = cos * u[i] - sin * column[i]


cdef void remove(
    Py_ssize_t n, double* L, Py_ssize_t lead, Py_ssize_t position, double* scratch
) noexcept nogil:
    """Turn L into the factor of LLᵀ without one row and column. `scratch` has n entries."""
    cdef Py_ssize_t j, after = position + 1
    cdef double pivot
    cdef double* old
    cdef double* new
    copy(n - after, L + after + position * lead, scratch + after)
    for j in range(position):
        copy(n - after, L + after + j * lead, L + position + j * lead)
    # The trailing block takes the lost column as a rank-one update, while it moves up.
    for j in range(after, n):
        old, new = L + j + j * lead, L + (j - 1) + (j - 1) * lead
        pivot = sqrt(old[0] * old[0] + scratch[j] * scratch[j])
        new[0] = pivot
        _rotate_into(
            n - j - 1, old[0] / pivot, scratch[j] / pivot, old + 1, scratch + j + 1, new + 1
        )


def update_array(L, u, v):
    """`update` on a Fortran-order array, for tests and benchmarks."""
    cdef Py_ssize_t n = len(u)
    return update(n, address(L, n * n), n, address(u, n), address(v, n))


def remove_array(L, Py_ssize_t position, scratch):
    """`remove` on a Fortran-order array, for tests."""
    cdef Py_ssize_t n = len(scratch)
    remove(n, address(L, n * n), n, position, address(scratch, n))
