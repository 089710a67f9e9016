"""Dask arrays on worker processes give the in-memory answers."""

import logging
import os
import pickle
import signal

import dask
import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from problems import correlated
from scipy import sparse

import vmip
from vmip.functions import L1, LeastSquares

MEMORY_LIMIT = 500e6
SANITIZED = "ASAN_OPTIONS" in os.environ  # then a worker starts out larger than that
TALL, WIDE = correlated(200, 12), correlated(24, 30, 0.3)
SHAPES = pytest.mark.parametrize("data", [TALL, WIDE], ids=["tall", "wide"])


@pytest.fixture(scope="module")
def client():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "silence_logs": logging.CRITICAL,  # a worker may log a last heartbeat as the cluster closes
        "memory_limit": 0 if SANITIZED else MEMORY_LIMIT,
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster,
        Client(cluster) as c,
    ):
        yield c


@pytest.fixture(autouse=True)
def in_process_by_default():
    """Tests that take no client skip the cost of its round trips."""
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.fixture
def on_workers(client, in_process_by_default):
    with dask.config.set(scheduler=client):
        yield client


def chunked(X, form=None, rows=3):
    array = da.from_array(X, chunks=(len(X) // rows, -1))
    return array.map_blocks(form) if form else array


def assert_same_fit(remote, local):
    assert remote.status == "solved"
    assert remote.null_objective == pytest.approx(local.null_objective)
    assert -1e-9 <= remote.objective - local.objective <= remote.gap + 1e-9
    assert_allclose(remote.coef, local.coef, atol=2e-3)
    assert_allclose(remote.intercept, local.intercept, atol=2e-2)


def fits(X, y):
    D = np.diff(np.eye(X.shape[1]), axis=0)
    return {
        "lasso": lambda X, **options: vmip.lasso(X, y, 0.1, **options),
        "logistic": lambda X, **options: vmip.logistic(X, y > 0, 0.05, **options),
        "generalized": lambda X, **options: vmip.generalized_lasso(X, y, D, 0.3, **options),
    }


@SHAPES
@pytest.mark.parametrize("model", ["lasso", "logistic", "generalized"])
def test_on_workers(on_workers, data, model):
    (X, y), form = data, sparse.csr_array if model == "logistic" else None
    fit = fits(X, y)[model]
    remote = fit(chunked(X, form, 2), tol=1e-5)
    assert remote.objective == pytest.approx(fit(X).objective, abs=1e-5 * remote.null_objective)
    trips = remote.work["round_trips"]
    if data is TALL and model != "logistic":
        assert trips == 1
    assert trips <= 1.25 * remote.iterations + 8
    assert remote.work["bytes"] <= 8 * (X.shape[1] + 3) * (X.shape[1] + 3 + 7 * trips)


@SHAPES
@pytest.mark.parametrize("form", [None, sparse.csc_matrix], ids=["dense", "sparse"])
@pytest.mark.parametrize("fit_intercept", [True, False])
@pytest.mark.parametrize("model", ["lasso", "logistic", "generalized"])
def test_weights_means_and_constant_columns(data, form, fit_intercept, model):
    X = np.where(abs(data[0]) > 0.5, data[0], 0.0)
    X[:, 1] += 100 * fit_intercept
    X[:, 2] = 0.1
    weights = np.arange(len(X)) % 3 * (np.arange(len(X)) >= len(X) // 3)  # none in one chunk
    fit, options = fits(*data)[model], {"fit_intercept": fit_intercept, "sample_weight": weights}
    remote, local = fit(chunked(X, form), tol=1e-8, **options), fit(X, tol=1e-11, **options)
    assert remote.objective == pytest.approx(local.objective, abs=1e-7 * local.null_objective)
    fitted = [(X @ r.coef + r.intercept)[weights > 0] for r in (remote, local)]
    assert_allclose(*fitted, atol=2e-3)


@SHAPES
@pytest.mark.parametrize(
    "options",
    [
        {"l1_ratio": 0.5, "positive": True},
        {"l1_ratio": 0.0},
        {"free": True},
        {"groups": [[0, 5, 7], [1, 2], [3, 4, 6]], "l1_ratio": 0.3},
    ],
    ids=str,
)
def test_penalties(data, options):
    X, y = data
    options = {"penalty_weights": np.arange(X.shape[1]) > 0} if "free" in options else options
    labels = np.where(y > 0, "yes", "no")
    remote = vmip.logistic(chunked(X), da.from_array(labels, 7), 0.05, tol=1e-8, **options)
    assert_same_fit(remote, vmip.logistic(X, labels, 0.05, tol=1e-11, **options))
    model = vmip.group_lasso if "groups" in options else vmip.lasso
    remote = model(chunked(X), da.from_array(y, 7), alpha=0.2, tol=1e-8, **options)
    assert_same_fit(remote, model(X, y, alpha=0.2, tol=1e-11, **options))


@SHAPES
@pytest.mark.parametrize("path", [vmip.lasso_path, vmip.logistic_path])
def test_paths(data, path):
    X, y = data[0], np.sign(data[1])
    remote, local = (path(rows, y, n_alphas=3, eps=0.2, tol=1e-9) for rows in (chunked(X), X))
    assert_allclose(remote.alphas, local.alphas)
    assert_allclose(remote.coefs, local.coefs, atol=1e-3)
    assert not remote.coefs[0].any()


def test_several_tasks_and_dependent_columns():
    X, y = np.column_stack([TALL[0], TALL[0][:, 0]]), TALL[1]
    Y = np.column_stack([y, X[:, 3] + 5])
    remote, local = (vmip.multi_task_lasso(rows, Y, 0.1, tol=1e-10) for rows in (chunked(X), X))
    assert_allclose(
        X @ remote.coef.T + remote.intercept, X @ local.coef.T + local.intercept, atol=1e-4
    )
    assert vmip.lasso(chunked(X), y, 0.0).objective == pytest.approx(
        vmip.lasso(X, y, 0.0).objective
    )


@SHAPES
def test_the_least_squares_function(data):
    X, y = data
    solver = vmip.Solver(L1(3.0), 2 * LeastSquares(chunked(X), da.from_array(y, 5)), tol=1e-8)
    for target in (y, y[::-1]):
        local = vmip.solve(L1(3.0), 2 * LeastSquares(X, target), tol=1e-9)
        remote = pickle.loads(pickle.dumps(solver)).solve()
        assert_allclose(remote.x, local.x, atol=1e-5)
        assert remote.objective == pytest.approx(local.objective)
        solver.update(d=y[::-1])


def test_bad_input_is_named():
    X, y = TALL
    for rows, data, options, message in [
        (chunked(np.where(X > 2, np.nan, X)), y, {}, "X contains NaN"),
        (chunked(X), y[1:], {}, "y must have shape"),
        (chunked(X), y, {"sample_weight": -1.0}, "negative"),
        (chunked(X), y, {"sample_weight": 0.0}, "above zero"),
        (chunked(X)[chunked(X)[:, 0] > 0], y, {}, "compute_chunk_sizes"),
    ]:
        with pytest.raises(ValueError, match=message):
            vmip.lasso(rows, data, 0.1, **options)
    for labels, message in [(y, "two classes"), (np.ones(200), "two classes"), (y * np.nan, "NaN")]:
        with pytest.raises(ValueError, match=message):
            vmip.logistic(chunked(X), labels, 0.1)
    with pytest.raises(TypeError, match="compute"):
        vmip.quantile_lasso(chunked(X), y, 0.1)


@pytest.mark.memory
def test_an_array_larger_than_the_workers_memory(on_workers):
    X = da.random.default_rng(0).random((8_000_000, 20), chunks=(50_000, -1))
    assert X.nbytes > 2 * MEMORY_LIMIT
    workers = on_workers.run(os.getpid)
    fit = vmip.lasso(X, 3 * X[:, 0] + 1, 1 / 12)  # each column has the variance 1/12
    assert_allclose(fit.coef, 2 * np.eye(20)[0], atol=0.01)
    assert on_workers.run(os.getpid) == workers  # one that passes its limit is replaced
    spilled = on_workers.run(lambda dask_worker: dask_worker.data.cumulative_metrics)
    assert not any("disk-write" in key for metrics in spilled.values() for key in metrics)


def test_a_worker_that_is_killed_in_mid_solve(on_workers):
    X, y = TALL
    victim = max(on_workers.run(os.getpid).values())

    def kill(progress):
        if progress.iteration == 3:
            os.kill(victim, signal.SIGKILL)

    fit = vmip.logistic(chunked(X, rows=4), y > 0, 0.05, callback=kill)
    assert fit.iterations > 3
    assert_same_fit(fit, vmip.logistic(X, y > 0, 0.05, tol=1e-11))
