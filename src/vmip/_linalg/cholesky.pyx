"""A dense Cholesky factor L (lower, column-major), and the ways to change it in O(n²)."""

from libc.math cimport NAN, sqrt
from scipy.linalg.cython_blas cimport dtrsv
from scipy.linalg.cython_lapack cimport dpotrf

from vmip._base cimport signals
from vmip._linalg.blas cimport axpy, copy, gemm, scale, syrk
from vmip._linalg.integers cimport blas_int
from vmip._linalg.simd cimport unaliased, vectorized
from vmip._linalg.workspace cimport address

cdef enum:
    SMALL = 32  # below this order, calling BLAS costs more than the solve
    TINY = 48  # and up to this one, calling LAPACK costs more than the factorization
    THREADED_ORDER = 600  # below this, a factorization goes by halves, off LAPACK's threads
    FEW_ROWS = 4  # BLAS 3 packs all of L first, which only more rows repay
    LONG_ORDER = 4500  # a factorization of this order takes about half a second
    LONG_STRIP = 256
    PANEL = 4  # columns rotated in one pass over u and v

# A downdate that leaves less than this share of a squared pivot has no correct digit.
cdef double SMALLEST_PIVOT_SHARE = 1e-15
cdef blas_int ONE = 1


cdef vectorized _factor_tiny(Py_ssize_t n, double* L, Py_ssize_t lead) noexcept nogil:
    """Left-looking, four earlier columns in a pass. A pivot that is not positive leaves NaN."""
    cdef Py_ssize_t i, j, k
    cdef double a, b, c, d
    cdef double* column
    cdef const double* left
    for j in range(n):
        column = L + j + j * lead
        for k in range(j // 4):
            left = L + j + 4 * k * lead
            a, b, c, d = left[0], left[lead], left[2 * lead], left[3 * lead]
            _subtract_four(n - j, a, b, c, d, left, lead, column)
        for k in range(j - j % 4, j):
            left, a = L + j + k * lead, L[j + k * lead]
            for i in range(n - j):
                column[i] -= a * left[i]
        a = sqrt(column[0]) if column[0] > 0 else NAN
        column[0], b = a, 1 / a
        for i in range(1, n - j):
            column[i] *= b


cdef inline void _subtract_four(
    Py_ssize_t n, double a, double b, double c, double d, const double* x, Py_ssize_t lead,
    unaliased out,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] -= (a * x[i] + b * x[i + lead]) + (c * x[i + 2 * lead] + d * x[i + 3 * lead])


cdef bint factor(int n, double* L, int lead) noexcept nogil:
    """Factor the lower triangle in place; false if it is not positive definite."""
    cdef blas_int order = n, stride = lead, info = 0
    cdef int half = (n + 8) // 16 * 8
    if n <= TINY:
        _factor_tiny(n, L, lead)
    elif n < THREADED_ORDER:
        if not factor(half, L, lead):
            return False
        extend(half, n - half, L, lead, NULL)
        return factor(n - half, L + half + <Py_ssize_t>half * lead, lead)
    else:
        dpotrf(b"L", &order, L, &stride, &info)
    # A NaN is not reported, but any NaN reaches the last pivot.
    return info == 0 and (n == 0 or L[<Py_ssize_t>(n - 1) * (lead + 1)] > 0)


cdef int factor_interruptibly(int n, double* L, int lead) except -1 nogil:
    """`factor`, strip by strip if it would keep Ctrl-C waiting."""
    cdef Py_ssize_t done = 0, width
    cdef double* corner
    while n - done > (LONG_ORDER if done == 0 else 0):
        width, corner = min(n - done, LONG_STRIP), L + done * (lead + 1)
        gemm(
            False, True, n - done, width, done, -1, L + done, lead, L + done, lead, 1, corner, lead
        )
        if not factor(width, corner, lead):
            return False
        done += width
        divide_rows(width, corner, lead, n - done, corner + width, lead)
        signals.handle()
    return done == n or factor(n, L, lead)


cdef void forward(int n, const double* L, int lead, double* x) noexcept nogil:
    """x ← L⁻¹x."""
    cdef Py_ssize_t i, j
    cdef double entry
    cdef blas_int order = n, stride = lead
    if n >= SMALL:
        dtrsv(b"L", b"N", b"N", &order, <double*>L, &stride, x, &ONE)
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
    cdef blas_int order = n, stride = lead
    if n >= SMALL:
        dtrsv(b"L", b"T", b"N", &order, <double*>L, &stride, x, &ONE)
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


cdef void extend(int n, int count, double* L, int lead, double* scratch) noexcept nogil:
    """Eliminate n factored variables from the `count` rows of the matrix that lie below L.

    What is left in the corner is their Schur complement. `scratch` has n entries.
    """
    cdef double* rows = L + n
    cdef Py_ssize_t i, j
    if count > FEW_ROWS:
        divide_rows(n, L, lead, count, rows, lead)
    for i in range(count if count <= FEW_ROWS else 0):
        for j in range(n):
            scratch[j] = rows[i + j * lead]
        forward(n, L, lead, scratch)
        for j in range(n):
            rows[i + j * lead] = scratch[j]
    syrk(False, count, n, -1, rows, lead, 1, rows + <Py_ssize_t>n * lead, lead)


cdef void divide_rows(
    Py_ssize_t n, const double* L, Py_ssize_t lead, int count, double* rows, Py_ssize_t rows_lead
) noexcept nogil:
    """rows ← rows L⁻ᵀ, by halves. BLAS's own routine takes threads at any size."""
    cdef Py_ssize_t half = (n + 8) // 16 * 8, i, j
    cdef double* later = rows + half * rows_lead
    if n > 12:
        divide_rows(half, L, lead, count, rows, rows_lead)
        gemm(
            False, True, count, n - half, half, -1, rows, rows_lead, L + half, lead,
            1, later, rows_lead,
        )
        divide_rows(n - half, L + half + half * lead, lead, count, later, rows_lead)
        return
    for j in range(n):
        for i in range(j):
            axpy(count, -L[j + i * lead], rows + i * rows_lead, rows + j * rows_lead)
        scale(count, 1 / L[j + j * lead], rows + j * rows_lead)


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
