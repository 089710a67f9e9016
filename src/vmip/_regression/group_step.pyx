"""The exact step for one narrow group: minimize ½ vᵀHv − cᵀv + t ‖v‖.

If ‖c‖ > t the solution is v(μ) = (H + μI)⁻¹c, where μ is the root of the concave 1/‖v(μ)‖ − μ/t.
Newton's method finds it, as in the trust-region step of Moré and Sorensen.
"""

from libc.math cimport INFINITY, fabs, sqrt

from vmip._linalg cimport cholesky

cdef double SPREAD = 30  # of the diagonal; below it, gradient steps do as well for less
cdef double REDUCTION = 1e-2  # of the error in μ; the next sweep changes c in any case
cdef enum:
    WIDEST = 16
    MOST_STEPS = 30


cdef bint minimize_with_norm(
    Py_ssize_t n, const double* H, Py_ssize_t lead, const double* w, const double* correlation,
    double threshold, double* out,
) noexcept nogil:
    """c is correlation + Hw. Returns false if the group is too wide, or does not need this."""
    cdef double[WIDEST] c, scratch
    cdef double[WIDEST * WIDEST] L
    cdef double trace = 0, shift, ceiling, length, slope, error, enough = 0
    cdef Py_ssize_t step, i
    if n > WIDEST or not threshold > 0 or not _is_badly_scaled(n, H, lead):
        return False
    for i in range(n):
        c[i], trace = correlation[i] + _dot(n, H + i * lead, w), trace + H[i * (lead + 1)]
        out[i] = 0
    length = sqrt(_dot(n, c, c))
    if length <= threshold:
        return True
    ceiling = threshold * trace / (length - threshold)
    shift = min(threshold / sqrt(_dot(n, w, w)), ceiling)
    for step in range(MOST_STEPS):
        if not _factor(n, H, lead, shift, L):
            return False
        for i in range(n):
            out[i] = c[i]
        cholesky.solve(n, L, n, out)
        length = sqrt(_dot(n, out, out))
        error = 1 / length - shift / threshold
        if fabs(error * length) <= max(enough, 1e-13):
            return True
        if step == 0:
            enough = REDUCTION * min(fabs(error * length), REDUCTION)
        for i in range(n):
            scratch[i] = out[i] / length
        cholesky.forward(n, L, n, scratch)
        slope = _dot(n, scratch, scratch) / length - 1 / threshold
        shift = min(shift - error / slope, ceiling) if slope < 0 else ceiling
    return False


cdef inline bint _is_badly_scaled(Py_ssize_t n, const double* H, Py_ssize_t lead) noexcept nogil:
    cdef double least = INFINITY, largest = 0
    cdef Py_ssize_t i
    for i in range(n):
        if H[i * (lead + 1)] > 0:
            least, largest = min(least, H[i * (lead + 1)]), max(largest, H[i * (lead + 1)])
    return largest > SPREAD * least


cdef inline double _dot(Py_ssize_t n, const double* x, const double* y) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += x[i] * y[i]
    return total


cdef inline bint _factor(
    Py_ssize_t n, const double* H, Py_ssize_t lead, double shift, double* L
) noexcept nogil:
    """Cholesky of H + shift · I, at an order where calling LAPACK would cost ten times more."""
    cdef double* column
    cdef double inverse
    cdef Py_ssize_t i, j, k
    for j in range(n):
        column = L + j * n
        for i in range(j, n):
            column[i] = H[i + j * lead]
        column[j] += shift
        for k in range(j):
            for i in range(j, n):
                column[i] -= L[i + k * n] * L[j + k * n]
        if not column[j] > 1e-12 * H[j * (lead + 1)]:
            return False
        inverse = 1 / sqrt(column[j])
        for i in range(j, n):
            column[i] *= inverse
    return True
