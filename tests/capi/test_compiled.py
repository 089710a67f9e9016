"""vmip from compiled code, and compiled callbacks from Python."""

import ctypes
import importlib.util
import shutil
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import correlated
from scipy import LowLevelCallable, optimize

import vmip
from vmip.functions import L1, Custom, LeastSquares

ROOT = Path(__file__).parents[2]
X, d = correlated(30, 12)


def built(source, folder):
    """Compile a folder's extensions, away from the checkout, and return a loader for them."""
    shutil.copytree(source, folder, dirs_exist_ok=True)
    command = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, check=True)

    def load(name):
        spec = importlib.util.spec_from_file_location(name, next(folder.glob(f"{name}.*.so")))
        module = importlib.util.module_from_spec(spec)
        spec.loader.exec_module(module)
        return module

    return load


@pytest.fixture(scope="module")
def examples(tmp_path_factory):
    return built(ROOT / "examples/embedding", tmp_path_factory.mktemp("examples"))


@pytest.fixture(scope="module")
def checks(tmp_path_factory):
    return built(ROOT / "tests/capi/consumers", tmp_path_factory.mktemp("checks"))("checks")


@pytest.fixture(scope="module")
def version_1(tmp_path_factory):
    folder = tmp_path_factory.mktemp("version_1")
    shutil.copy(ROOT / "examples/embedding/isotonic.c", folder)
    return built(ROOT / "tests/stored/version-1", folder)


@pytest.mark.parametrize("header", ["examples", "version_1"])
def test_c_example(header, request):
    examples = request.getfixturevalue(header)
    data = np.random.default_rng(0).standard_normal(40) + np.linspace(0, 3, 40)
    expected = optimize.isotonic_regression(data).x
    examples("isotonic").fit_in_place(data)
    assert_allclose(data, expected, atol=1e-6)


def test_cython_example(examples):
    K, frames = np.eye(9, 8) + np.eye(9, 8, -1), np.random.default_rng(0).random((5, 9))
    # The weight is a shift of the data by any vector whose product with Kᵀ is all ones.
    expected = [optimize.nnls(K, frame - 0.3 / 2)[0] for frame in frames]
    assert_allclose(examples("spikes").recover(frames, 0.3), expected, atol=1e-6)
    with pytest.raises(RuntimeError, match="finite"):
        examples("spikes").recover(frames * [[1], [np.nan], [1], [1], [1]], 0.3)


@pytest.mark.parametrize(
    "name", ["updates", "box_qp", "foreign_thread", "refusals", "cholesky", "qp", "certificates"]
)
def test_from_cpp(checks, name):
    assert getattr(checks, name)() is None


def test_ctrl_c_reaches_python_through_c(checks):
    outcome = []
    with pytest.raises(KeyboardInterrupt):
        checks.interrupted(outcome)
        time.sleep(5)
    assert outcome == [True]


def test_numba_callbacks():
    numba = pytest.importorskip("numba")
    types = numba.types
    vector = types.CPointer(types.double)
    as_map = numba.cfunc(types.intc(types.intp, vector, types.intp, vector, types.voidptr))

    @numba.cfunc(types.intc(types.intp, vector, types.double, vector, types.voidptr))
    def shrink(n, v, step, out, context):
        weight = numba.carray(context, 1, np.float64)[0]
        for i in range(n):
            out[i] = v[i] - min(max(v[i], -step * weight), step * weight)
        return 0

    @as_map
    def apply(n, x, m, out, context):
        numba.carray(out, m)[:] = (X * numba.carray(x, n)).sum(axis=1)
        return 0

    @as_map
    def adjoint(n, x, m, out, context):
        numba.carray(out, m)[:] = (X.T * numba.carray(x, n)).sum(axis=1)
        return 0

    weight = ctypes.c_double(2.0)
    prox = LowLevelCallable(shrink.ctypes, ctypes.cast(ctypes.byref(weight), ctypes.c_void_p))
    K = vmip.LowLevelOperator(X.shape, *(LowLevelCallable(f.ctypes) for f in (apply, adjoint)))
    result = vmip.solve(Custom(L1(2.0), prox=prox), LeastSquares(K, d), tol=1e-9)
    expected = vmip.lasso(X, d, 2 / 30, fit_intercept=False, tol=1e-12).coef
    assert_allclose(result.x, expected, atol=1e-6)
    assert_allclose(vmip.lasso(K, d, 2 / 30, fit_intercept=False).coef, expected, atol=1e-3)
    assert_allclose(K.T @ d, X.T @ d)


def test_ctypes_callbacks_their_codes_and_their_signatures():
    size, vector = ctypes.c_ssize_t, ctypes.POINTER(ctypes.c_double)
    as_map = ctypes.CFUNCTYPE(ctypes.c_int, size, vector, size, vector, ctypes.c_void_p)

    @as_map
    def value(n, x, m, out, context):
        out[0] = sum((x[i] - 3) ** 2 / 2 for i in range(n))
        return 0

    @as_map
    def gradient(n, x, m, out, context):
        for i in range(n):
            out[i] = x[i] - 3
        return 0

    g = Custom(LowLevelCallable(value), gradient=LowLevelCallable(gradient))
    assert vmip.solve(L1([1.0, 4.0]), g, tol=1e-9).objective == pytest.approx(7)
    failing = LowLevelCallable(as_map(lambda *arguments: 5))
    with pytest.raises(RuntimeError, match="gradient failed, with the code 5"):
        vmip.solve(L1([1.0]), Custom(sum, gradient=failing))
    with pytest.raises(TypeError, match="prox must have the signature"):
        Custom(sum, prox=failing)
