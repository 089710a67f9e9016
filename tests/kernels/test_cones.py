"""Projections with a step for each entry, by Moreau's decomposition and the cones' definitions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from vmip import functions as F
from vmip.functions._exponential_cone import ExponentialCones
from vmip.functions._power_cone import PowerCones

COUNT, SLACK = 2000, 1e-9


def decomposed(kernel, rng, decades):
    """Return a projection, the multiplier, and the sizes of each, with a column for each cone."""
    v = rng.standard_normal(kernel.size) * 10 ** rng.uniform(-decades, decades, kernel.size)
    v *= rng.random(kernel.size) > 0.05
    steps = 10 ** rng.uniform(-decades, decades, kernel.size)[kernel.blocks()]
    point = kernel.prox_at(v, steps)
    v, steps, point = (each.reshape(COUNT, -1).T for each in (v, steps, point))
    length, multiplier = np.sqrt((v**2 / steps).sum(0)), (point - v) / steps
    assert (abs((point * multiplier).sum(0)) <= SLACK * length**2).all()
    return point, multiplier, SLACK * length * steps**0.5, SLACK * length / steps**0.5


@pytest.mark.parametrize("decades", [0, 2, 6])
@pytest.mark.parametrize("size", [3, 5])
def test_power_cone(decades, size):
    rng = np.random.default_rng(decades)
    alpha = rng.choice([0.02, 0.3, 0.5, 0.9], COUNT)
    kernel = PowerCones(alpha, [size] * COUNT)

    def holds(x, slack, first=1.0, second=1.0):
        mean = ((x[0] + slack[0]) / first) ** alpha * ((x[1] + slack[1]) / second) ** (1 - alpha)
        return (mean >= np.linalg.norm(x[2:], axis=0) - slack[2]).all()

    for _ in range(3):  # each root is sought from the last
        point, multiplier, primal, dual = decomposed(kernel, rng, decades)
        assert holds(point, primal) and holds(multiplier, dual, alpha, 1 - alpha)


@pytest.mark.parametrize("decades", [0, 2, 6])
def test_exponential_cone(decades):
    rng, kernel = np.random.default_rng(decades), ExponentialCones(COUNT)
    for _ in range(3):
        point, multiplier, primal, dual = decomposed(kernel, rng, decades)
        x, y, z = point + (primal + 1e-300) * [[-40], [1], [1]]  # into the cone, for any steps
        u, v, w = multiplier + (dual + 1e-300) * [[-1], [40], [1]]
        assert (x / y <= np.log(z) - np.log(y)).all()
        assert (v / u - 1 <= np.log(w) - np.log(-u)).all()


@pytest.mark.parametrize("positive", [0, 2, 15, 28, 30])
def test_either_side_of_the_spectrum(positive):
    rng = np.random.default_rng(positive)
    Q = np.linalg.qr(rng.standard_normal((30, 30)))[0]
    values = rng.uniform(0.1, 3, 30) * np.where(np.arange(30) < positive, 1, -1)
    point = F.SemidefiniteCone(30).prox(((Q * values) @ Q.T).ravel())
    assert_allclose(point, ((Q * values.clip(0)) @ Q.T).ravel(), atol=1e-13)


@pytest.mark.parametrize("shape", [(40, 25), (25, 40)])
@pytest.mark.parametrize("threshold", [1e-6, 3.0, 9.0, 50.0])
def test_singular_value_thresholding(shape, threshold):
    M = np.random.default_rng(0).standard_normal(shape)
    U, values, Vt = np.linalg.svd(M, full_matrices=False)
    point = F.NuclearNorm(shape).prox(M.ravel(), threshold)
    assert_allclose(point, ((U * (values - threshold).clip(0)) @ Vt).ravel(), atol=1e-12)
