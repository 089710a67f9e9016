"""Trend filters, against CVXPY with Clarabel."""

import cvxpy as cp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import optimum

import vmip

rng = np.random.default_rng(0)
WALK = np.cumsum(rng.standard_normal(80))


def assert_optimal(result, value, best):
    assert result.status == "solved"
    assert result.objective == pytest.approx(value, rel=1e-8)
    assert value == pytest.approx(best, rel=3e-6)


@pytest.mark.parametrize("order", range(4))
@pytest.mark.parametrize("variant", ["plain", "uneven", "weighted", "missing", "admm"])
@pytest.mark.parametrize("weight", [0.3, 30.0])
def test_trend_filter(order, variant, weight):
    places = np.cumsum(1 + np.arange(80) % 3 / 2) if variant == "uneven" else np.arange(80.0)
    weights = {"weighted": 1 + np.arange(80) % 5, "missing": np.arange(80) % 9 > 2}.get(
        variant, np.ones(80)
    ) * 1.0
    D, x = np.diff(np.eye(80), axis=0), cp.Variable(80)
    for k in range(1, order + 1):
        D = np.diff(k / (places[k:] - places[:-k])[:, None] * D, axis=0)
    objective = weights @ cp.square(x - WALK) / 2 + weight * cp.norm1(D @ x)
    options = {
        "uneven": {"positions": places},
        "weighted": {"sample_weight": weights},
        "admm": {"finish": False},
    }
    best = optimum(objective)
    result = vmip.trend_filter(
        np.where(weights, WALK, np.nan), weight, order=order, **options.get(variant, {})
    )
    x.value = result.x
    assert_optimal(result, objective.value, best)


@pytest.mark.parametrize("order", range(4))
def test_trend_filter_at_the_extremes(order):
    polynomial = np.polynomial.Polynomial.fit(np.arange(80), WALK, order)(np.arange(80))
    assert_allclose(vmip.trend_filter(WALK, 1e9, order=order).x, polynomial, atol=1e-4)
    assert_allclose(vmip.trend_filter(polynomial, 1.0, order=order).x, polynomial, atol=1e-9)
    assert_allclose(vmip.trend_filter(WALK[: order + 1], 1.0, order=order).x, WALK[: order + 1])
    expected = vmip.trend_filter(WALK, 2.0, order=order).x
    for unit in (1e-8, 1e8):
        assert_allclose(
            vmip.trend_filter(unit * (WALK + 1e6), unit * 2, order=order).x / unit - 1e6,
            expected,
            atol=1e-5,
        )


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: vmip.trend_filter(WALK, 1, order=4), "order"),
        (lambda: vmip.trend_filter(WALK, 1, positions=WALK), "positions"),
        (lambda: vmip.trend_filter([np.nan], 1), "missing"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
