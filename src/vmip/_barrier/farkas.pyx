"""A proof of infeasibility, where the barrier's diverging multipliers have not given one.

The multipliers of the least sum of violations are bounded, so that they can be polished, and they
are such a proof. Affine scaling then makes each of its equations exact relative to its own terms.
"""

from libc.math cimport INFINITY

from vmip._admm.stopping.certificates cimport Certificates
from vmip._admm.stopping.residuals cimport Residuals
from vmip._kernels.plq cimport PLQ
from vmip._linalg.workspace cimport address, to_array

import numpy as np

cdef double NOISE = 1e-14  # of the largest multiplier
cdef double RIDGE = 1e-10  # of the diagonal, since the rows in a proof leave y undetermined
cdef double VANISHING = 1e-3  # a multiplier that a projection shrinks so much belongs at zero
cdef enum:
    PROJECTIONS = 4


def violations(Residuals residuals):
    """Return the sum of the constraints' violations, each in its row's units."""
    cdef PLQ f = residuals.plq, total = PLQ(residuals.rows, 0.0, 0.0, 0.0, 0.0)
    cdef const double* scales = residuals.scaling.scales + residuals.size
    cdef Py_ssize_t i
    for i in range(residuals.rows):
        if f.smoothing[i] == 0:
            total.lower[i], total.upper[i] = f.lower[i], f.upper[i]
            total.down[i] = scales[i] if f.down[i] == INFINITY else 0
            total.up[i] = scales[i] if f.up[i] == INFINITY else 0
    return total


def proves_infeasible(Certificates certificates, Residuals least, kkt):
    """`least` holds the point of least violation, and `kkt` is its solver, with no Hessian."""
    cdef Residuals own = certificates.residuals
    K, v = own.K, to_array(least.best_u, own.rows)
    scales = to_array(own.scaling.scales + own.size, own.rows)
    own.load(least.best_y, least.best_z, least.best_u)
    for _ in range(PROJECTIONS):
        if certificates.search(True, address(v, own.rows)):
            return True
        v *= abs(v) > NOISE * scales
        weights = v * v + (NOISE * NOISE * scales) ** 2
        ridge = RIDGE * K.weighted_squares(weights)
        move = kkt.solution(ridge + (ridge == 0), 1 / weights, -K.rmatvec(v), np.zeros(own.rows))
        if move is None:
            return False
        v = np.where((v + move[1]) * v > VANISHING * v * v, v + move[1], 0.0)
    return certificates.search(True, address(v, own.rows))
