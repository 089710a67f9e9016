"""Total variation on a line, exactly and in linear time, by Johnson's (2013) algorithm."""

from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport Workspace, address

import numpy as np


cdef struct Knot:
    double place, slope, level  # to the right of it, the derivative gains slope · x + level


cdef void _denoise(
    Py_ssize_t n, const double* data, const double* weights, double penalty, Knot* knots,
    double* floors, double* x,
) noexcept nogil:
    # The least cost of the first k points, as a function of the last, has a rising piecewise
    # linear derivative. The next difference clips it to ±penalty, which adds a knot at each end.
    # x holds the upper clipping points until the backward pass replaces them.
    cdef Py_ssize_t low = n, high = n - 1, k
    cdef double slope, level, edge, place
    for k in range(n):
        edge = penalty if k else 0
        slope, level = weights[k], -weights[k] * data[k] - edge
        level += penalty if k < n - 1 else 0  # the last point seeks the root itself
        while low <= high and slope * knots[low].place + level < 0:
            slope, level, low = slope + knots[low].slope, level + knots[low].level, low + 1
        floors[k] = place = -level / slope
        if k == n - 1:
            x[k] = place
            break
        low -= 1
        knots[low] = Knot(place, slope, level)

        slope, level = weights[k], -weights[k] * data[k] + edge - penalty
        while high > low and slope * knots[high].place + level > 0:
            slope, level, high = slope - knots[high].slope, level - knots[high].level, high - 1
        x[k] = -level / slope
        high += 1
        knots[high] = Knot(x[k], -slope, -level)
    for k in range(n - 2, -1, -1):
        x[k] = clip(x[k + 1], floors[k], x[k])


def denoise_line(data, weights, double penalty):
    """Minimize ½ Σ weights · (x − data)² + penalty · Σ |x[k + 1] − x[k]|, for positive weights."""
    cdef Py_ssize_t n = len(data)
    cdef Workspace space = Workspace()
    x = np.empty(n)
    cdef double* values = address(data, n)
    cdef double* own_weights = address(weights, n)
    cdef double* out = address(x, n)
    cdef Knot* knots = <Knot*>space.allocate(2 * n, sizeof(Knot))
    cdef double* floors = space.zeros(n)
    with nogil:
        _denoise(n, values, own_weights, penalty, knots, floors, out)
    return x
