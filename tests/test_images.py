"""Total variation, against CVXPY with Clarabel."""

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
IMAGE = rng.random((7, 10)) + np.tri(7, 10)


def assert_optimal(result, value, best):
    assert result.status == "solved"
    assert result.objective == pytest.approx(value, rel=1e-8)
    assert value == pytest.approx(best, rel=3e-6)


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
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
