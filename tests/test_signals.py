"""Trend filters and total variation, against CVXPY with Clarabel."""

import cvxpy as cp
import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from problems import optimum
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import vmip

rng = np.random.default_rng(0)
WALK, IMAGE = np.cumsum(rng.standard_normal(80)), rng.random((7, 10)) + np.tri(7, 10)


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


@given(st.lists(st.integers(-5, 5), min_size=1, max_size=30), st.floats(1e-3, 20))
def test_the_direct_algorithm_meets_its_optimality_conditions(data, weight):
    x = vmip.tv_denoise(data, weight).x
    dual, jumps = np.cumsum(x - data), np.diff(x)
    assert abs(dual[-1]) < 1e-9 and abs(dual).max() <= weight + 1e-9
    assert_allclose(
        dual[:-1][abs(jumps) > 1e-9], weight * np.sign(jumps[abs(jumps) > 1e-9]), atol=1e-9
    )


def variation(x, shape, axes, isotropic):
    basis = np.eye(x.size).reshape(*shape, -1)
    parts = [
        np.diff(basis, axis=a, append=basis.take([-1], a)).reshape(x.size, -1) @ x for a in axes
    ]
    return cp.sum(cp.norm(cp.vstack(parts), 2 if isotropic else 1, axis=0))


@pytest.mark.parametrize("isotropic", [True, False])
@pytest.mark.parametrize(
    ("shape", "channel"), [((7, 10), None), ((7, 2, 5), None), ((7, 5, 2), -1), ((7, 10), 0)]
)
def test_denoising(isotropic, shape, channel):
    x, axes = (
        cp.Variable(70),
        [a for a in range(len(shape)) if channel is None or a != channel % len(shape)],
    )
    objective = cp.sum_squares(x - IMAGE.ravel()) / 2 + 0.2 * variation(x, shape, axes, isotropic)
    best, data = optimum(objective), np.asfortranarray(IMAGE.reshape(shape))
    result = vmip.tv_denoise(data, 0.2, isotropic=isotropic, channel_axis=channel)
    x.value = result.x.ravel()
    assert_optimal(result, objective.value, best)
    assert result.x.shape == shape and result.objective - result.gap <= best * (1 + 1e-8)


def test_images_keep_their_units():
    image = (100 * IMAGE).astype(np.uint8)
    assert_allclose(
        vmip.tv_denoise(image, 20).x, 100 * vmip.tv_denoise(image / 100, 0.2).x, atol=1e-2
    )
    assert_allclose(vmip.tv_denoise(np.full((3, 4), 7), 1).x, 7)


OPERATORS = {
    "blur": pylops.Smoothing2D((3, 3), (7, 10)),
    "mask": sparse.eye_array(70, format="csr")[::2],
    "dense": rng.standard_normal((40, 70)),
}


@pytest.mark.parametrize("name", OPERATORS)
@pytest.mark.parametrize("bounds", [None, (0.6, 1.3)])
@pytest.mark.parametrize("isotropic", [True, False])
def test_restoration(name, bounds, isotropic):
    K, x = OPERATORS[name], cp.Variable(70)
    data, matrix = K @ IMAGE.ravel(), K @ np.eye(70)
    objective = cp.sum_squares(matrix @ x - data) / 2 + 0.05 * variation(
        x, (7, 10), (0, 1), isotropic
    )
    best = optimum(objective, *([x >= bounds[0], x <= bounds[1]] if bounds else []))
    result = vmip.tv_restore(K, data, 0.05, shape=(7, 10), bounds=bounds, isotropic=isotropic)
    x.value = result.x.ravel()
    assert_optimal(result, objective.value, best)
    assert not bounds or bounds[0] <= result.x.min() <= result.x.max() <= bounds[1]
    assert result.work["products"] <= 3 * result.iterations + 30


def restore(K):
    return vmip.tv_restore(K, np.ones(4), 1.0, shape=(2, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: restore(LinearOperator((4, 4), np.cumsum)), "no adjoint"),
        (lambda: restore(LinearOperator((4, 4), np.cumsum, np.cumsum)), "adjoint of K is wrong"),
        (lambda: restore(pylops.signalprocessing.FFT(4)), "complex"),
        (lambda: restore(np.eye(5)), "K must have shape"),
        (lambda: vmip.tv_denoise(np.ones((2, 2, 2, 2)), 1), "1 to 3 dimensions"),
        (lambda: vmip.tv_denoise([1, np.nan], 1), "data contains NaN"),
        (lambda: vmip.trend_filter(WALK, 1, order=4), "order"),
        (lambda: vmip.trend_filter(WALK, 1, positions=WALK), "positions"),
        (lambda: vmip.trend_filter([np.nan], 1), "missing"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
