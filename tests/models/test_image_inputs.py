"""What imaging users bring: float32, complex numbers, colour, spacing and missing pixels."""

import os
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import cvxpy as cp
import numpy as np
import pylops
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from threadpoolctl import threadpool_limits

import vmip
from vmip._linalg import threads


def picture(*shape, seed=0):
    steps = np.indices(shape).sum(axis=0) > sum(shape) / 2
    return steps + 0.3 * np.random.default_rng(seed).random(shape)


def complex_picture(*shape):
    return picture(*shape) + 1j * picture(*shape, seed=1)[::-1]


def differences(shape, channel_axis=None, couple_channels=False, spacing=1.0, isotropic=True):
    """Return a list for each kind of length, of the matrices that give its components."""
    index = np.arange(np.prod(shape)).reshape(shape)
    index = index[None] if channel_axis is None else np.moveaxis(index, channel_axis, 0)
    eye, table = sparse.eye_array(index.size, format="csr"), []
    for own in index:
        table.append([])
        for axis, step in enumerate(np.broadcast_to(spacing, own.ndim)):
            following = own.take(np.arange(own.shape[axis]) + 1, axis, mode="clip")
            table[-1].append([(eye[following.ravel()] - eye[own.ravel()]) / step])
    if couple_channels:
        table = [[[D for (D,) in axis] for axis in zip(*table, strict=True)]]
    if isotropic:
        return [[D for axis in channel for D in axis] for channel in table]
    return [axis for channel in table for axis in channel]


def objective(x, K, data, weight, lengths):
    x = x.ravel().astype(complex)
    variation = sum(np.sqrt(sum(abs(D @ x) ** 2 for D in own)).sum() for own in lengths)
    return np.sum(abs(K @ x - data.ravel()) ** 2) / 2 + weight * variation


def assert_optimal(result, K, data, weight, bounds=None, **penalty):
    """Compare with Clarabel, on the real and imaginary parts."""
    x, lengths = result.x, differences(result.x.shape, **penalty)
    real = cp.Variable(x.size)
    imag = cp.Variable(x.size) if np.iscomplexobj(x) else np.zeros(x.size)
    fit = cp.sum_squares(K.real @ real - K.imag @ imag - data.real.ravel())
    fit += cp.sum_squares(K.imag @ real + K.real @ imag - data.imag.ravel())
    fields = (cp.vstack([D @ part for D in own for part in (real, imag)]) for own in lengths)
    total = fit / 2 + weight * sum(cp.sum(cp.norm(field, 2, axis=0)) for field in fields)
    limits = [real >= bounds[0], real <= bounds[1]] if bounds else []
    best = cp.Problem(cp.Minimize(total), limits).solve(solver=cp.CLARABEL)
    assert result.status == "solved" and result.gap <= 1e-6 * result.objective
    assert result.objective == pytest.approx(objective(x, K, data, weight, lengths), rel=1e-9)
    assert result.objective - result.gap <= best * (1 + 1e-7)
    assert result.objective >= best * (1 - 1e-7)


PENALTIES = {
    "plain": ((6, 7), {}),
    "line": ((20,), {"spacing": 0.5}),
    "voxels": ((4, 3, 5), {"spacing": (2.5, 1, 0.4)}),
    "a flat axis": ((5, 1, 6), {"spacing": (2, 1e-9, 3), "isotropic": False}),
    "apart": ((5, 2, 4), {"channel_axis": 1, "spacing": (1, 3)}),
    "coupled": ((5, 4, 3), {"channel_axis": -1, "couple_channels": True}),
    "coupled axes": ((2, 5, 4), {"channel_axis": 0, "couple_channels": True, "isotropic": False}),
    "coupled lines": ((12, 3), {"channel_axis": 1, "couple_channels": True}),
}


@pytest.mark.parametrize("name", PENALTIES)
@pytest.mark.parametrize("dtype", [np.float64, np.float32, np.complex128, np.complex64])
@pytest.mark.parametrize("missing", [0, 0.3])
def test_denoising(name, dtype, missing):
    shape, penalty = PENALTIES[name]
    data = (complex_picture if np.dtype(dtype).kind == "c" else picture)(*shape).astype(dtype)
    mask = np.random.default_rng(2).random(shape) < missing
    result = vmip.tv_denoise(np.where(mask, np.nan, data), 0.1, **penalty)
    assert result.x.dtype == dtype and result.x.shape == shape
    assert_optimal(result, np.diag(1.0 * ~mask.ravel()), data * ~mask, 0.1, **penalty)


@pytest.mark.parametrize("name", ["plain", "voxels", "apart", "coupled"])
@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("kind", ["real", "complex", "real image", "real K"])
def test_restoration(name, form, kind):
    shape, penalty = PENALTIES[name]
    rng, size = np.random.default_rng(0), np.prod(shape)
    K = rng.standard_normal((size // 2, size, 2)) @ [
        1,
        1j if kind in ("complex", "real image") else 0,
    ]
    data = K @ (picture if kind == "real" else complex_picture)(*shape).ravel()
    result = vmip.tv_restore(form(K), data, 0.3, shape=shape, real=kind == "real image", **penalty)
    assert np.iscomplexobj(result.x) == (kind in ("complex", "real K"))
    assert_optimal(result, K, data, 0.3, **penalty)


@pytest.mark.parametrize("bounds", [None, (0.1, 1.1)])
@pytest.mark.parametrize("dtype", [np.complex128, np.complex64])
def test_an_undersampled_fft_from_pylops(bounds, dtype):
    kept = np.flatnonzero(np.random.default_rng(0).random(48) < 0.5)
    fourier = pylops.signalprocessing.FFT2D((6, 8), dtype=complex)
    K = pylops.Restriction(48, kept, dtype=complex) @ fourier
    data = (K @ complex_picture(6, 8).ravel()).astype(dtype)
    result = vmip.tv_restore(K, data, 0.05, shape=(6, 8), bounds=bounds)
    assert result.x.dtype == (data.real.dtype if bounds else dtype)
    assert not bounds or 0.1 <= float(result.x.min()) <= float(result.x.max()) <= 1.1
    assert_optimal(result, K @ np.eye(48, dtype=complex), data, 0.05, bounds)


def test_bounds_follow_the_channels():
    data = picture(5, 4, 2)
    bounds = picture(5, 4, 2, seed=3) - 0.1, np.full((5, 4, 2), 2.0)
    result = vmip.tv_restore(np.eye(40), data, 0.1, shape=data.shape, channel_axis=2, bounds=bounds)
    assert_optimal(result, np.eye(40), data, 0.1, [b.ravel() for b in bounds], channel_axis=2)


def test_each_way_to_mark_missing_pixels_gives_the_same_image():
    data, mask = picture(6, 7, 2), picture(6, 7, seed=1) % 0.1 < 0.03
    whole = np.stack([mask, mask], -1)
    denoise = partial(vmip.tv_denoise, weight=0.1, channel_axis=-1)
    expected = denoise(np.where(whole, np.nan, data)).x
    assert_array_equal(denoise(np.where(whole, np.inf, data), mask=mask).x, expected)
    assert_array_equal(denoise(data, mask=whole.astype(int)).x, expected)
    assert_array_equal(denoise(np.ma.array(data, mask=whole)).x, expected)
    assert_array_equal(denoise(data, mask=0 * mask).x, denoise(data).x)
    assert_array_equal(denoise(data, weight=0, mask=mask).x[~whole], data[~whole])


def test_float32_says_when_it_cannot_hold_the_answer():
    with pytest.warns(vmip.ConvergenceWarning, match="rounding"):
        result = vmip.tv_denoise((picture(9, 9) + 1e5).astype(np.float32), 0.1)
    assert result.status == "numerical_error" and 1e-6 < result.gap / result.objective < 1e-2


@pytest.mark.parametrize("shape", [(150, 131), (37, 21, 45), (3, 9000), (9000, 3)])
@pytest.mark.parametrize(("weight", "unit"), [(0.02, 1), (0.1, 1), (0.1, 1e-30)])
def test_the_gap_in_single_precision_is_true_across_spans_and_chunks(shape, weight, unit):
    """Beyond float32's range, exact steps solve the same problem."""
    data, lengths = picture(*shape), differences(shape)
    result = vmip.tv_denoise(unit * data, unit * weight, tol=1e-4)
    value = partial(
        objective, K=sparse.eye_array(data.size), data=data, weight=weight, lengths=lengths
    )
    assert result.status == "solved"
    assert result.objective / unit**2 == pytest.approx(value(result.x / unit), rel=1e-10)
    best = value(vmip.tv_denoise(data, weight, tol=1e-5).x)
    assert (result.objective - result.gap) / unit**2 <= best <= result.objective / unit**2


LARGE = {
    "denoising": lambda: vmip.tv_denoise(picture(260, 250), 0.02),
    "coupled volume": lambda: vmip.tv_denoise(
        picture(30, 25, 40, 2), 0.1, channel_axis=3, couple_channels=True, tol=1e-3
    ),
    "inpainting": lambda: vmip.tv_denoise(
        picture(256, 200), 0.02, mask=picture(256, 200, seed=1) % 0.1 < 0.02, tol=1e-2
    ),
}


@pytest.mark.parametrize("name", LARGE)
def test_the_bits_do_not_depend_on_threads(name):
    with threadpool_limits(1):
        assert threads.allowed() == 1
        expected = LARGE[name]()
    with threadpool_limits(3), ThreadPoolExecutor(2) as pool:
        for result in [LARGE[name](), *pool.map(lambda _: LARGE[name](), range(2))]:
            assert_array_equal(result.x, expected.x)
            assert (result.objective, result.gap) == (expected.objective, expected.gap)


def test_another_package_with_a_serial_blas_leaves_us_our_threads():
    import scs  # noqa: F401 (its wheels bring one, and CVXPY imports it)

    threads._blas_libraries.cache_clear()
    for count in (1, 2):
        with threadpool_limits(count):
            assert threads.allowed() == count


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_threads_serve_the_child_of_a_fork():
    with threadpool_limits(2):
        expected = LARGE["denoising"]().objective
        if not (child := os.fork()):
            try:
                os._exit(int(LARGE["denoising"]().objective != expected))
            finally:
                os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.parametrize(
    ("shape", "missing", "most"),
    [
        ((200, 200), 0, 100),
        ((40, 40, 40), 0, 100),
        ((200, 200), 0.3, 250),
        ((40, 40, 40), 0.3, 250),
    ],
)
def test_bytes_a_pixel(shape, missing, most):
    data = np.where(np.random.default_rng(0).random(shape) < missing, np.nan, picture(*shape))
    threads.allowed()
    tracemalloc.start()
    vmip.tv_denoise(data, 0.01, tol=1e-2 if missing else 1e-8)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak <= most * data.size


def test_an_integer_image_with_a_weight_for_the_unit_interval():
    image = (190 * picture(6, 7)).astype(np.uint8)
    with pytest.warns(UserWarning, match="uint8 image spans") as caught:
        vmip.tv_denoise(image, 0.1)
    assert caught[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        for data, weight in (image, 25), (image // 100, 0.1), (1.0 * image, 0.1), (image, 0):
            assert vmip.tv_denoise(data, weight).status == "solved"


def test_a_result_is_an_array():
    result = vmip.tv_denoise(picture(6, 7, 3) / 2, 0.1, channel_axis=2)
    assert np.asarray(result) is result.x and np.array(result, np.float32).dtype == np.float32
    assert not np.shares_memory(np.array(result), result.x)
    assert_allclose(Figure().subplots().imshow(result).get_array(), result.x)


def test_a_callback_sees_the_users_image_through_both_stages():
    data, heard = complex_picture(6, 7, 2), []
    options = {"channel_axis": 2, "couple_channels": True, "tol": 1e-9}
    result = vmip.tv_denoise(data, 0.1, callback=heard.append, **options)
    assert [each.iteration for each in heard] == list(range(1, result.iterations + 1))
    assert_array_equal(heard[-1].x, result.x)
    assert_array_equal(vmip.tv_denoise(data, 0.1, **options).x, result.x)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mask": np.ones((3, 4), bool)}, "a pixel that is not missing"),
        ({"mask": np.zeros((4, 3), bool)}, "mask must have the image's shape"),
        ({"mask": np.full((3, 4), 0.5)}, "mask must hold only"),
        ({"spacing": (1, 2, 3)}, "spacing must have 2 entries"),
        ({"spacing": (1, 0)}, "spacing must be positive"),
        ({"couple_channels": True}, "needs a channel_axis"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(ValueError, match=message):
        vmip.tv_denoise(picture(3, 4), 0.1, **options)


def test_extreme_weights_and_units():
    data = picture(6, 7)
    assert_allclose(vmip.tv_denoise(data, 1e300).x, data.mean())
    assert_array_equal(vmip.tv_denoise(data, 1e-300).x, data)
    assert_optimal(vmip.tv_denoise(data, 1e3), np.eye(42), data, 1e3)
    expected = vmip.tv_denoise(data, 0.1).x
    assert_allclose(vmip.tv_denoise(1e-200 * data, 1e-201).x * 1e200, expected, atol=1e-3)
