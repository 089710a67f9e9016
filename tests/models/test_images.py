"""Total variation, against CVXPY with Clarabel."""

import cvxpy as cp
import numpy as np
import pylops
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from problems import optimum
from scipy import ndimage, sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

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
    assert result.work["products"] <= 3 * result.iterations + 100
    assert result.objective - result.gap <= best * (1 + 1e-8)
    assert result.gap <= 1e-6 * result.objective


def reference(K, data, weight, shape, bounds=None, axes=None):
    """Return Clarabel's optimum, and a function that gives the objective at an image."""
    x, axes = cp.Variable(K.shape[1]), axes or range(len(shape))
    objective = cp.sum_squares(K @ x - data) / 2 + weight * variation(x, shape, axes, True)
    lower, upper = bounds or (None, None)
    limits = ([] if lower is None else [x >= lower]) + ([] if upper is None else [x <= upper])

    def value(image):
        x.value = image.ravel()
        return objective.value

    return optimum(objective, *limits), value


def draw(name, seed=0):
    """Return a matrix, and a noisy view of IMAGE through it."""
    rng = np.random.default_rng(seed)
    K = {
        "blur": OPERATORS["blur"] @ np.eye(70),
        "mask": np.eye(70)[rng.random(70) < 0.5],
        "wide": rng.standard_normal((40, 70)),
        "tall": rng.standard_normal((100, 70)),
        "blind to the mean": np.diff(np.eye(70), axis=0),
    }[name]
    return K, K @ IMAGE.ravel() + 0.05 * rng.standard_normal(len(K))


KINDS = ["blur", "mask", "wide", "tall", "blind to the mean"]


@pytest.mark.parametrize("name", KINDS)
@pytest.mark.parametrize("bounds", [None, (0.6, None), (None, 1.3), (0.6, 1.3)])
@pytest.mark.parametrize(("shape", "weight"), [((7, 10), 0.05), ((70,), 0.05), ((7, 10), 100.0)])
def test_the_gap_bounds_the_error_at_every_iterate(name, bounds, shape, weight):
    K, data = draw(name)
    best, value = reference(K, data, weight, shape, bounds)
    result = vmip.tv_restore(K, data, weight, shape=shape, bounds=bounds, history=True)
    assert_optimal(result, value(result.x), best)
    assert max(result.history["objective"] - result.history["gap"]) <= best * (1 + 1e-8)
    assert result.history["gap"][-1] == result.gap <= 1e-6 * result.objective


@pytest.mark.parametrize("max_iter", [1, 30])
def test_an_unfinished_solve_has_a_true_gap(max_iter):
    K, data = draw("blur")
    best, value = reference(K, data, 0.05, (7, 10), (0.6, None))
    with pytest.warns(vmip.ConvergenceWarning):
        result = vmip.tv_restore(
            K, data, 0.05, shape=(7, 10), bounds=(0.6, None), max_iter=max_iter
        )
    assert result.iterations == max_iter and result.objective == pytest.approx(value(result.x))
    assert result.objective - result.gap <= best <= result.objective


def test_a_close_fit_does_not_hide_the_penalty():
    step = np.repeat([[0.0, 100.0]] * 24, 12, axis=1).ravel()
    K = sparse.eye_array(576, format="csr")[np.random.default_rng(0).random(576) < 0.5]
    result = vmip.tv_restore(K, K @ step, 1e-6, shape=(24, 24))
    assert result.status == "solved" and result.objective <= 2400e-6 * (1 + 1e-6)


@pytest.mark.parametrize("bounds", [None, (0.6, None), (0.6, 1.3)])
def test_no_weight_is_least_squares(bounds):
    K, data = draw("tall")
    best, value = reference(K, data, 0.0, (7, 10), bounds)
    result = vmip.tv_restore(K, data, 0.0, shape=(7, 10), bounds=bounds)
    assert_optimal(result, value(result.x), best)


@pytest.mark.parametrize("name", ["blur", "mask", "wide"])
def test_an_optimum_of_zero(name):
    K, _ = draw(name)
    flat = vmip.tv_restore(K, K @ np.full(70, 0.3), 1.0, shape=(7, 10), bounds=(0, None))
    assert flat.status == "solved" and flat.objective < 1e-25
    assert_allclose(flat.x, 0.3)
    exact = vmip.tv_restore(K, K @ IMAGE.ravel(), 0.0, shape=(7, 10))
    assert exact.status == "solved" and exact.objective < 1e-20


def test_active_bounds_are_met_exactly():
    K, data = draw("blur")
    x = vmip.tv_restore(K, data, 0.05, shape=(7, 10), bounds=(0.6, 1.3)).x
    assert set(x[(x < 0.6 + 1e-9) | (x > 1.3 - 1e-9)]) == {0.6, 1.3}


@pytest.mark.parametrize("name", ["denoise", *KINDS[:3]])
@pytest.mark.parametrize(("unit", "origin"), [(1e-8, 0), (1e8, 0), (1, 1e6), (1e8, -1e6)])
@pytest.mark.parametrize("seed", range(2))
def test_units_and_origin_do_not_matter(name, unit, origin, seed):
    K, data = (np.eye(70), draw("blur", seed)[1]) if name == "denoise" else draw(name, seed)
    lower = 0.6 if seed and name != "denoise" else None
    best, value = reference(K, data, 0.05, (7, 10), (lower, None))
    moved = unit * (data + K @ np.full(70, origin))
    if name == "denoise":
        result = vmip.tv_denoise(moved.reshape(7, 10), 0.05 * unit)
    else:
        bounds = lower and (unit * (lower + origin), None)
        result = vmip.tv_restore(K, moved, 0.05 * unit, shape=(7, 10), bounds=bounds)
    assert result.status == "solved"
    assert value(result.x / unit - origin) == pytest.approx(best, rel=1.1e-6)


@pytest.mark.parametrize("shape", [(7, 10), (70,)])
@pytest.mark.parametrize(("unit", "origin"), [(1e8, 0), (1, 1e8), (0, 1e8)])
def test_one_channel_does_not_hide_another_in_denoising(shape, unit, origin):
    small, other = (draw("blur", seed)[1] for seed in range(2))
    data = np.stack([unit * other + origin, small], -1).reshape(*shape, 2)
    best, value = reference(np.eye(70), small, 0.05, shape)
    result = vmip.tv_denoise(data, 0.05, channel_axis=-1)
    assert result.status == "solved"
    assert value(result.x[..., 1]) == pytest.approx(best, rel=1.1e-6)


@pytest.mark.parametrize("form", [np.asarray, sparse.coo_array, aslinearoperator])
@pytest.mark.parametrize(("unit", "origin"), [(1e8, 0), (1, 1e6), (1, 0)])
def test_one_channel_does_not_hide_another_in_restoration(form, unit, origin):
    (first, other), (second, small) = draw("mask"), draw("blur")
    K = sparse.block_diag([first, second, sparse.coo_array((1, 70))]).toarray()
    data = np.r_[unit * other + origin, small, 0.1]
    best, value = reference(second, small, 0.05, (7, 10))
    result = vmip.tv_restore(form(K), data, 0.05, shape=(3, 7, 10), channel_axis=0)
    assert result.status == "solved"
    assert value(result.x[1]) == pytest.approx(best, rel=1.1e-6)
    assert result.objective >= best + 0.1**2 / 2


@pytest.mark.parametrize("mixing", [[[1, 0.5], [0.2, 1]], [[1, 1]]], ids=["colour", "grey"])
@pytest.mark.parametrize("bounds", [None, (0.6, 1.3)])
def test_coupled_channels(mixing, bounds):
    K = np.kron(draw("blur")[0], mixing)
    data = K @ np.stack([IMAGE, IMAGE[::-1]], -1).ravel()
    best, value = reference(K, data, 0.05, (7, 10, 2), bounds, axes=(0, 1))
    result = vmip.tv_restore(K, data, 0.05, shape=(7, 10, 2), channel_axis=2, bounds=bounds)
    assert_optimal(result, value(result.x), best)
    assert result.objective - result.gap <= best * (1 + 1e-8)


def test_a_callback_sees_the_whole_image_and_stops_every_channel():
    data, heard = np.stack([IMAGE, -IMAGE, 2 * IMAGE]), []
    result = vmip.tv_denoise(data, 0.2, channel_axis=0, callback=heard.append)
    assert [each.iteration for each in heard] == list(range(1, result.iterations + 1))
    assert_allclose(heard[-1].x, result.x)
    stopped = vmip.tv_denoise(data, 0.2, channel_axis=0, callback=lambda now: now.iteration == 3)
    assert stopped.status == "stopped" and stopped.iterations == 5
    assert stopped.objective - stopped.gap <= result.objective <= stopped.objective


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_a_channel_fixed_at_a_large_value_does_not_hide_another(form):
    K, data = draw("blur")
    best, value = reference(K, data, 0.05, (7, 10))
    bounds = np.repeat([1e6, -np.inf], 70), np.repeat([1e6, np.inf], 70)
    both = form(np.kron(np.eye(2), K)), np.tile(data, 2)
    result = vmip.tv_restore(*both, 0.05, shape=(2, 7, 10), channel_axis=0, bounds=bounds)
    assert result.status == "solved" and (result.x[0] == 1e6).all()
    assert value(result.x[1]) == pytest.approx(best, rel=1.1e-6)


@pytest.mark.parametrize("level", [0.0, 0.1, 1e8 / 3])
def test_a_flat_channel_is_left_as_it_is(level):
    result = vmip.tv_denoise(np.stack([np.full((7, 10), level), IMAGE]), 0.2, channel_axis=0)
    assert result.status == "solved" and (result.x[0] == level).all()
    assert result.objective == vmip.tv_denoise(IMAGE, 0.2).objective


def test_restoring_through_the_identity_is_denoising():
    data, options = np.stack([IMAGE, 1e-8 * IMAGE, 0 * IMAGE], 1), {"channel_axis": 1}
    restored = vmip.tv_restore(sparse.eye_array(210), data, 0.2, shape=data.shape, **options)
    denoised = vmip.tv_denoise(data, 0.2, **options)
    assert restored.status == denoised.status == "solved"
    assert_allclose(restored.x, denoised.x, rtol=2e-3)


def test_a_stop_is_heard_at_the_iteration_that_solves_a_channel():
    last, data = vmip.tv_denoise(IMAGE, 0.2).iterations, np.stack([IMAGE, -IMAGE])
    result = vmip.tv_denoise(data, 0.2, channel_axis=0, callback=lambda now: now.iteration == last)
    assert result.status == "stopped" and result.iterations == last + 1


@pytest.mark.parametrize(("limit", "value"), [("max_iter", 1), ("time_limit", 0)])
def test_a_limit_leaves_every_channel_within_its_bounds(limit, value):
    K, data = draw("blur")
    best, heard = 2 * reference(K, data, 0.05, (7, 10), (0.6, 1.3))[0], []
    options = {"channel_axis": 0, "bounds": (0.6, 1.3), "callback": heard.append, limit: value}
    with pytest.warns(vmip.ConvergenceWarning):
        result = vmip.tv_restore(
            np.kron(np.eye(2), K), np.tile(data, 2), 0.05, shape=(2, 7, 10), **options
        )
    assert result.status == limit and result.iterations == 2
    assert result.objective - result.gap <= best <= result.objective
    assert result.x.min() >= 0.6 and result.x.max() <= 1.3
    assert heard[0].x[1].min() >= 0.6


@pytest.mark.parametrize("form", [np.asarray, aslinearoperator])
def test_data_under_a_mask_do_not_hide_the_image(form):
    seen = np.arange(70) % 3 > 0
    K, data = np.diag(1.0 * seen), np.where(seen, IMAGE.ravel(), 1e6)
    best, value = reference(K[seen], data[seen], 0.05, (7, 10))
    result = vmip.tv_restore(form(K), data, 0.05, shape=(7, 10), history=True)
    assert result.status == "solved" and value(result.x) == pytest.approx(best, rel=1.1e-6)
    assert result.history["objective"][-1] == result.objective
    assert result.objective == pytest.approx(best + 24 * 1e12 / 2, rel=1e-14)


def restore(K):
    return vmip.tv_restore(K, np.ones(4), 1.0, shape=(2, 2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: restore(LinearOperator((4, 4), np.cumsum)), "no adjoint"),
        (lambda: restore(LinearOperator((4, 4), np.cumsum, np.cumsum)), "adjoint of K is wrong"),
        (lambda: restore(LinearOperator((4, 4), np.fft.fft, np.fft.ifft)), "adjoint of K is wrong"),
        (lambda: restore(np.eye(5)), "K must have shape"),
        (lambda: vmip.tv_denoise(np.ones((2, 2, 2, 2)), 1), "1 to 3 dimensions"),
        (lambda: vmip.tv_denoise([1, np.inf], 1), "data contains NaN or infinity"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


@pytest.mark.parametrize("mode", ["constant", "wrap"])
@pytest.mark.parametrize("bounds", [None, (0.6, 1.3)])
def test_most_steps_take_no_product_where_the_first_matrix_is_accurate(mode, bounds):
    image, basis = np.kron(IMAGE, np.ones((3, 2))), np.eye(420).reshape(21, 20, 420)
    K = ndimage.uniform_filter(basis, (3, 3, 1), mode=mode).reshape(420, 420)
    best, value = reference(K, K @ image.ravel(), 0.05, (21, 20), bounds)
    result = vmip.tv_restore(K, K @ image.ravel(), 0.05, shape=(21, 20), bounds=bounds)
    assert_optimal(result, value(result.x), best)
    assert result.objective - result.gap <= best * (1 + 1e-8)
    assert result.work["products"] < 2 * result.iterations  # which L-BFGS alone would take


@pytest.mark.parametrize("bounds", [None, (0.6, 1.3)])
def test_few_measurements_and_a_light_weight(bounds):
    """No transform nearly diagonalizes this KᵀK, and the image is too large to factor it."""
    image, rng = np.kron(IMAGE, np.ones((4, 4))), np.random.default_rng(0)
    K = sparse.csr_array(rng.standard_normal((150, 1120)) * (rng.random((150, 1120)) < 0.1))
    data = K @ image.ravel().clip(0.6, 1.3)
    best, value = reference(K, data, 1e-3, image.shape, bounds)
    result = vmip.tv_restore(
        K, data, 1e-3, shape=image.shape, bounds=bounds, tol=1e-4, max_iter=3000
    )
    assert result.status == "solved" and result.objective == pytest.approx(value(result.x))
    assert result.objective - result.gap <= best <= result.objective
