"""The polyhedral function that bounds, absolute values, quantiles and Huber's loss all are."""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._kernels.scalars cimport Expansion, huber
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip, unaliased, vectorized
from vmip._linalg.workspace cimport load


cdef vectorized _prox(
    Py_ssize_t n, const double* v, const double* step, const double* lower, const double* upper,
    const double* down, const double* up, const double* smoothing, double* out,
) noexcept nogil:
    cdef double nearest, slope, held
    cdef Py_ssize_t i
    for i in range(n):
        nearest = clip(v[i], lower[i], upper[i])
        slope = (v[i] - nearest) / (step[i] + smoothing[i])
        held = clip(slope, -down[i], up[i])
        out[i] = nearest + smoothing[i] * held if held == slope else v[i] - step[i] * held


cdef vectorized _distances(Py_ssize_t n, PLQTable f, const double* z, unaliased out) noexcept nogil:
    cdef double below, above
    cdef Py_ssize_t i
    for i in range(n):
        below, above = fabs(z[i] - f.lower[i]), fabs(z[i] - f.upper[i])
        out[i] = below if below < above else above


cdef vectorized _settle(
    Py_ssize_t n, PLQTable f, const double* image, unaliased z, unaliased u
) noexcept nogil:
    cdef double lower, upper, first, last, least, most, rounded
    cdef Py_ssize_t i
    for i in range(n):
        lower, upper = f.lower[i], f.upper[i]
        first = upper if z[i] >= upper else lower if z[i] >= lower else -INFINITY
        last = lower if z[i] <= lower else upper if z[i] <= upper else INFINITY
        z[i] = image[i] if f.smoothing[i] > 0 else clip(image[i], first, last)
        least = -f.down[i] if z[i] <= lower else f.up[i] if z[i] > upper else 0
        most = f.up[i] if z[i] >= upper else -f.down[i] if z[i] < lower else 0
        rounded = clip((z[i] - lower) / f.smoothing[i], -f.down[i], f.up[i])
        u[i] = rounded if f.smoothing[i] > 0 else clip(u[i], least, most)


@cython.final
cdef class PLQ(Kernel):
    """Σ max of u · (z − clip(z, lower, upper)) − ½ smoothing · u², over −down ≤ u ≤ up.

    It is zero between the bounds, and rises with the slopes `down` and `up` outside them. An
    infinite slope makes a constraint, and smoothing rounds the kink off. A smoothed row has equal
    bounds.
    """

    def __init__(self, Py_ssize_t size, lower, upper, down=INFINITY, up=INFINITY, smoothing=0.0):
        self.size, self.has_prox, self.separable = size, True, True
        self.lower, self.upper = self.filled(lower, size), self.filled(upper, size)
        self.down, self.up = self.filled(down, size), self.filled(up, size)
        self.smoothing = self.filled(smoothing, size)

    def set_slopes(self, down, up):
        load(down, self.size, self.down)
        load(up, self.size, self.up)

    cdef PLQTable table(self) noexcept nogil:
        return PLQTable(self.lower, self.upper, self.down, self.up, self.smoothing)

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        if table.lower != self.lower:
            blas.copy(self.size, self.lower, table.lower)
            blas.copy(self.size, self.upper, table.upper)
            blas.copy(self.size, self.down, table.down)
            blas.copy(self.size, self.up, table.up)
            blas.copy(self.size, self.smoothing, table.smoothing)
        return True

    cdef void distances(self, const double* z, double* out) noexcept nogil:
        """out = how far each entry of z lies from its nearest bound or kink."""
        _distances(self.size, self.table(), z, out)

    cdef void settle(self, const double* image, double* z, double* u) noexcept nogil:
        """Move z toward `image` without leaving its piece, and u to the nearest subgradient."""
        _settle(self.size, self.table(), image, z, u)

    cdef double value(self, const double* z) except? -1 nogil:
        """The sum over the rows that are not constraints."""
        cdef double total = 0, excess
        cdef Expansion row
        cdef Py_ssize_t i
        for i in range(self.size):
            excess = z[i] - clip(z[i], self.lower[i], self.upper[i])
            if excess != 0:
                row = huber(excess, self.down[i], self.up[i], self.smoothing[i])
                total += row.value if fabs(row.slope) < INFINITY else 0
        return total

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        _prox(self.size, v, step, self.lower, self.upper, self.down, self.up, self.smoothing, out)
        return 0


def is_plq(Kernel kernel):
    cdef PLQ table = PLQ(kernel.size if kernel.separable else 1, 0.0, 0.0)
    return kernel.separable and kernel.tabulate(table.table())
