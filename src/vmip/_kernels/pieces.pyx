"""The polyhedral function that bounds, absolute values, quantiles and Huber's loss all are."""

cimport cython
from libc.math cimport INFINITY

from vmip._linalg.simd cimport clip, vectorized
from vmip._linalg.workspace cimport load, view


cdef vectorized _prox(
    Py_ssize_t n, const double* v, const double* step, const double* lower, const double* upper,
    const double* down, const double* up, const double* softness, double* out,
) noexcept nogil:
    cdef double nearest, slope, held
    cdef Py_ssize_t i
    for i in range(n):
        nearest = clip(v[i], lower[i], upper[i])
        slope = (v[i] - nearest) / (step[i] + softness[i])
        held = clip(slope, -down[i], up[i])
        out[i] = nearest + softness[i] * held if held == slope else v[i] - step[i] * held


@cython.final
cdef class Pieces(Kernel):
    """Σ max of u · (z − clip(z, lower, upper)) − ½ softness · u², over −down ≤ u ≤ up.

    It is zero between the bounds, and rises with the slopes `down` and `up` outside them. An
    infinite slope makes a constraint, and softness rounds the kink off. A row with a finite slope
    other than zero, or with softness, has equal bounds.
    """

    def __init__(self, Py_ssize_t size, lower, upper, down=INFINITY, up=INFINITY, softness=0.0):
        self.size, self.has_prox, self.separable = size, True, True
        self.lower, self.upper = self.filled(lower, size), self.filled(upper, size)
        self.down, self.up = self.filled(down, size), self.filled(up, size)
        self.softness = self.filled(softness, size)

    def set_bounds(self, lower, upper):
        load(lower, self.size, self.lower)
        load(upper, self.size, self.upper)

    def set_slopes(self, down, up):
        load(down, self.size, self.down)
        load(up, self.size, self.up)

    def bounds(self):
        return view(self.lower, self.size).copy(), view(self.upper, self.size).copy()

    def slopes(self):
        return view(self.down, self.size).copy(), view(self.up, self.size).copy()

    cdef double value(self, const double* z) except? -1 nogil:
        """The sum over the rows that are not constraints."""
        cdef double total = 0, excess, slope
        cdef Py_ssize_t i
        for i in range(self.size):
            excess = z[i] - clip(z[i], self.lower[i], self.upper[i])
            if excess != 0:
                slope = clip(excess / self.softness[i], -self.down[i], self.up[i])
                if -INFINITY < slope < INFINITY:
                    total += slope * (excess - self.softness[i] * slope / 2)
        return total

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        _prox(self.size, v, step, self.lower, self.upper, self.down, self.up, self.softness, out)
        return 0
