"""The power cone x^α y^(1−α) ≥ ‖z‖ with x, y ≥ 0. With α = ½, it is the rotated second-order cone.

The projection of (x, y, z) shortens z to a length r, the root of one equation in (0, ‖z‖). The
unknown is log(r / (‖z‖ − r)), which keeps the digits at both ends. For the equation, see Hien,
"Differential properties of Euclidean projection onto power cone".
"""

cimport cython
from libc.math cimport exp, fabs, log, sqrt

from vmip._kernels.scalars cimport positive_root
from vmip._kernels.sets cimport Cones
from vmip._linalg.simd cimport clip

import numpy as np

cdef double WIDEST_ODDS = 300  # a logarithm; beyond it, r or ‖z‖ − r is nothing to a double
cdef double LARGEST_STEP = 20  # the equation can be flat far from its root
cdef double LAST_STEP = 1e-8  # Newton's method squares the error, so only rounding is then left
cdef enum:
    MOST_STEPS = 100  # bisections that exhaust a double


cdef inline bint contains(double alpha, double x, double y, double size) noexcept nogil:
    return x >= 0 and y >= 0 and alpha * log(x / size) + (1 - alpha) * log(y / size) >= 0


@cython.final
cdef class PowerCones(Cones):
    cdef double* exponents
    cdef double* odds  # each cone's last unknown

    def __init__(self, exponents, sizes):
        super().__init__(sizes)
        self.exponents, self.odds = self.filled(exponents, self.count), self.zeros(self.count)

    def blocks(self):
        """x, y and z often differ in size by orders of magnitude, so each has its own step."""
        return np.minimum(np.arange(self.size, dtype=np.intc), self.ties() + 2)

    cdef int project(
        self, Py_ssize_t cone, const double* v, const double* step, double* out
    ) except -1 nogil:
        cdef double alpha = self.exponents[cone], size = 0, kept = 1, x = v[0], y = v[1]
        cdef double a = alpha * step[0] / step[2], b = (1 - alpha) * step[1] / step[2]
        cdef double low = -WIDEST_ODDS, high = WIDEST_ODDS, odds = self.odds[cone], move = 1
        cdef double ratio, product, excess, slope
        cdef Py_ssize_t n = self.starts[cone + 1] - self.starts[cone], i, _
        for i in range(2, n):
            size += v[i] * v[i]
        size = sqrt(size)
        if size == 0:
            x, y = max(x, 0), max(y, 0)
        elif contains(alpha, -x / a, -y / b, size):
            x = y = kept = 0
        elif not contains(alpha, x, y, size):
            for _ in range(MOST_STEPS):
                ratio = exp(-odds)
                kept = 1 / (1 + ratio)
                product = kept * kept * ratio
                x = positive_root(v[0] / size, a * product)
                y = positive_root(v[1] / size, b * product)
                if fabs(move) <= LAST_STEP:
                    break
                excess = alpha * log(x / kept) + (1 - alpha) * log(y / kept)
                slope = alpha * a / (x * x + a * product) + (1 - alpha) * b / (y * y + b * product)
                move = excess / (kept * (slope * product * (ratio - 1) - ratio)) if excess else 0
                low, high = odds if excess > 0 else low, high if excess > 0 else odds
                if not low <= odds - move <= high or fabs(move) > LARGEST_STEP:
                    move = clip(odds - (low + high) / 2, -LARGEST_STEP, LARGEST_STEP)
                odds -= move
            x, y, self.odds[cone] = x * size, y * size, odds
        out[0], out[1] = x, y
        for i in range(2, n):
            out[i] = kept * v[i]
        return 0
