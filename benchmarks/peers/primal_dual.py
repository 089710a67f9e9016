"""Chambolle and Pock's primal-dual method for total variation, compiled by Numba.

"A first-order primal-dual algorithm for convex problems with applications to imaging" (2011).
The loops run on one core, in double precision, and are written so that they are vectorized.
"""

import numpy as np
from numba import njit

compiled = njit(fastmath=True, error_model="numpy")


@njit(inline="always")
def _square(v):
    return v.real * v.real + v.imag * v.imag


@compiled
def _ascend_2d(p, x, sigma, weight):
    rows, last = x.shape[0], x.shape[1] - 1
    for i in range(rows):
        row, below, down, right = x[i], x[min(i + 1, rows - 1)], p[0, i], p[1, i]
        for j in range(last):
            a, b = down[j] + sigma * (below[j] - row[j]), right[j] + sigma * (row[j + 1] - row[j])
            share = weight / max(weight, np.sqrt(_square(a) + _square(b)))
            down[j], right[j] = share * a, share * b
        a = down[last] + sigma * (below[last] - row[last])
        down[last] = a * (weight / max(weight, abs(a)))


@compiled
def _ascend_3d(p, x, sigma, weight):
    slabs, rows, last = x.shape[0], x.shape[1], x.shape[2] - 1
    for h in range(slabs):
        for i in range(rows):
            row, behind, below = x[h, i], x[min(h + 1, slabs - 1), i], x[h, min(i + 1, rows - 1)]
            back, down, right = p[0, h, i], p[1, h, i], p[2, h, i]
            for j in range(last):
                a, b = back[j] + sigma * (behind[j] - row[j]), down[j] + sigma * (below[j] - row[j])
                c = right[j] + sigma * (row[j + 1] - row[j])
                share = weight / max(weight, np.sqrt(_square(a) + _square(b) + _square(c)))
                back[j], down[j], right[j] = share * a, share * b, share * c
            a = back[last] + sigma * (behind[last] - row[last])
            b = down[last] + sigma * (below[last] - row[last])
            share = weight / max(weight, np.sqrt(_square(a) + _square(b)))
            back[last], down[last] = share * a, share * b


@njit(inline="always")
def _descend_row(x, ahead, source, right, keep, step, theta):
    """`ahead` comes with the divergence along the other axes, and leaves with the extrapolation."""
    ahead[0] += right[0]
    for j in range(len(x) - 1):
        ahead[j + 1] += right[j + 1] - right[j]
    for j in range(len(x)):
        new = keep * x[j] + step * (ahead[j] + source[j])
        ahead[j], x[j] = new + theta * (new - x[j]), new


@compiled
def _descend_2d(x, ahead, p, source, keep, step, theta):
    for i in range(len(x)):
        out, down, up = ahead[i], p[0, i], p[0, i - 1]  # before the first row is the last, of zeros
        for j in range(len(out)):
            out[j] = down[j] - up[j]
        _descend_row(x[i], out, source[i], p[1, i], keep, step, theta)


@compiled
def _descend_3d(x, ahead, p, source, keep, step, theta):
    for h in range(x.shape[0]):
        for i in range(x.shape[1]):
            out, back, front = ahead[h, i], p[0, h, i], p[0, h - 1, i]
            down, up = p[1, h, i], p[1, h, i - 1]
            for j in range(len(out)):
                out[j] = back[j] - front[j] + down[j] - up[j]
            _descend_row(x[h, i], out, source[h, i], p[2, h, i], keep, step, theta)


LOOPS = {2: (_ascend_2d, _descend_2d), 3: (_ascend_3d, _descend_3d)}


def denoising(data, weight, convexity):
    """Yield the iterates of the accelerated method, their Algorithm 2."""
    ascend, descend = LOOPS[data.ndim]
    x, ahead, p, tau = data.copy(), data.copy(), np.zeros((data.ndim, *data.shape)), 1.0
    while True:
        ascend(p, ahead, 1 / (4 * data.ndim * tau), weight)
        theta = (1 + 2 * convexity * tau) ** -0.5
        descend(x, ahead, p, data, 1 / (1 + tau), tau / (1 + tau), theta)
        tau *= theta
        yield x


def restoration(problem, tau, sigma, data_sigma):
    """Yield the iterates of Algorithm 1, which PyProximal and SigPy compute more slowly.

    With no `data_sigma`, the data term is not dualized, and its prox is taken.
    """
    (ascend, descend), shape = LOOPS[len(problem.shape)], problem.shape
    x = problem.start().reshape(shape)
    ahead, p, q = x.copy(), np.zeros((x.ndim, *shape), x.dtype), np.zeros_like(problem.data)
    zeros = np.zeros_like(x)
    while True:
        ascend(p, ahead, sigma, problem.weight)
        if data_sigma:
            q = (q + data_sigma * (problem.forward(ahead.ravel()) - problem.data)) / (
                1 + data_sigma
            )
            descend(x, ahead, p, -problem.backward(q).reshape(shape), 1.0, tau, 1.0)
        else:
            descend(x, ahead, p, zeros, 1.0, tau, 1.0)
            change = problem.correction(x.ravel(), tau).reshape(shape)
            x += change
            ahead += 2 * change
        yield x
