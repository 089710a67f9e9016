"""The exponential cone.

A point outside the cone and its polar is a(ρ, 1, exp ρ) + b(1, 1 − ρ, −τ exp(−ρ)) with a, b > 0: a
point of the boundary, and a normal there. τ is the third entry's step over that of the other two.
Those two give a and b for each ρ, and the third is then an increasing function of ρ. See Friberg,
"Projection onto the exponential cone: a univariate root-finding problem".
"""

cimport cython
from libc.math cimport exp, fabs

from vmip._kernels.sets cimport Cones
from vmip._linalg.simd cimport clip

import numpy as np

from vmip.functions._base import Function

cdef double UNDERFLOW = 800  # exp(−ρ) is zero from here on
cdef double LARGEST_RATIO = 1e100  # its square must be finite
cdef double LAST_STEP = 1e-9  # Newton's method squares the error, so only rounding is then left
cdef enum:
    MOST_STEPS = 100  # bisections that exhaust a double


class ExponentialCone(Function):
    """The closure of the set y · exp(x / y) ≤ z with y > 0, for each consecutive triple (x, y, z).

    Examples
    --------
    >>> from vmip.functions import ExponentialCone
    >>> ExponentialCone().prox([1.0, 2.0, 0.0]).round(6)
    array([0., 1., 1.])
    """

    def _kernel(self, size, scale=1.0):
        if size % 3:
            raise ValueError(f"ExponentialCone takes triples, not {size} entries")
        return ExponentialCones(size // 3)


cdef double find_ratio(double x, double y, double z, double tau, double rho) noexcept nogil:
    """Return ρ, by Newton's method from a guess, inside the range where a and b are positive."""
    cdef double low = clip(1 - y / x, -LARGEST_RATIO, LARGEST_RATIO) if x > 0 else -LARGEST_RATIO
    cdef double high = clip(x / y, -LARGEST_RATIO, LARGEST_RATIO) if y > 0 else LARGEST_RATIO
    cdef double a, b, q, e, excess, slope, step
    cdef int _
    low, high = max(low, min(high, 0) - UNDERFLOW), min(high, max(low, 0) + UNDERFLOW)
    rho = clip(rho, low, high)
    for _ in range(MOST_STEPS):
        # The equation times q · exp(−|ρ|) is nearly linear where ρ is large.
        a, b, q, e = (rho - 1) * x + y, x - rho * y, rho * (rho - 1) + 1, exp(-fabs(rho))
        if rho > 0:
            excess = a - (tau * b * e + z * q) * e
            slope = x + (tau * (y + 2 * b) * e + z * (q - 2 * rho + 1)) * e
        else:
            excess = (a * e - z * q) * e - tau * b
            slope = tau * y + ((x + 2 * a) * e - z * (q + 2 * rho - 1)) * e
        low, high = rho if excess < 0 else low, high if excess < 0 else rho
        step = excess / slope if excess else 0
        if fabs(step) <= LAST_STEP and slope > 0 or not low < (low + high) / 2 < high:
            return clip(rho - step, low, high)
        rho = rho - step if low < rho - step < high else (low + high) / 2
    return rho


@cython.final
cdef class ExponentialCones(Cones):
    cdef double* ratios  # each cone's last ρ

    def __init__(self, Py_ssize_t count):
        super().__init__(np.full(count, 3))
        self.ratios = self.zeros(count)

    def blocks(self):
        """The third entry can be far smaller or larger than the others, and has its own step."""
        return self.ties() + np.tile(np.array([0, 0, 2], np.intc), self.count)

    cdef int project(
        self, Py_ssize_t cone, const double* v, const double* step, double* out
    ) except -1 nogil:
        cdef double x = v[0], y = v[1], z = v[2], tau = step[2] / step[0], rho, e, length
        if x <= 0 and y <= 0:
            out[0], out[1], out[2] = x, 0, max(z, 0)
        elif y > 0 and z > 0 and y * exp(x / y) <= z or x + y + z != x + y + z:
            out[0], out[1], out[2] = x, y, z
        elif x > 0 and z < 0 and tau * x * exp(y / x - 1) <= -z:
            out[0] = out[1] = out[2] = 0
        else:  # a has lost its digits where ρ is large, so project on the ray instead
            rho = self.ratios[cone] = find_ratio(x, y, z, tau, self.ratios[cone])
            e = exp(-fabs(rho))
            x, y, z = (rho * e, e, 1.0) if rho > 0 else (rho, 1.0, e)
            length = max(x * v[0] + y * v[1] + z * v[2] / tau, 0) / (x * x + y * y + z * z / tau)
            out[0], out[1], out[2] = length * x, length * y, length * z
        return 0
