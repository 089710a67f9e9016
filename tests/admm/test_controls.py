"""The rule for β, the safeguard, and the recovery from a failed downdate."""

import numpy as np
import pytest
from problems import correlated
from scipy.sparse.linalg import aslinearoperator

import vmip
from vmip.functions import L1, Custom, LeastSquares
from vmip.metrics import BFGS, LBFGS, Exact, Linearized, Scalar

X, d = correlated(60, 40, 0.9)
f, g = L1(2.0), LeastSquares(X, d)
BEST = vmip.solve(f, g, tol=1e-10).objective


def best_fixed(metric):
    with pytest.warns(vmip.ConvergenceWarning):
        runs = [
            vmip.solve(f, g, metric=metric, beta=b, max_iter=5000) for b in 2.0 ** np.arange(-4, 12)
        ]
    return min(runs, key=lambda result: result.iterations)


@pytest.mark.parametrize("metric", [Exact(), LBFGS(), BFGS()], ids=repr)
def test_automatic_beta_is_near_the_best(metric):
    assert vmip.solve(f, g, metric=metric).iterations <= 2 * best_fixed(metric).iterations


@pytest.mark.parametrize("metric", ["auto", BFGS()], ids=repr)
def test_learned_metrics_save_products(metric):
    result = vmip.solve(f, LeastSquares(aslinearoperator(X), d), metric=metric)
    assert 3 * result.work["products"] <= best_fixed(Scalar(0.76)).work["products"]


def test_safeguard_rescues_a_setting_that_diverges():
    options = {"metric": Linearized(0.76), "beta": 30.0, "half_step": 0.95, "max_iter": 20_000}
    with pytest.warns(vmip.ConvergenceWarning):
        assert vmip.solve(f, g, plain=True, **options).status != "solved"
    guarded = vmip.solve(f, g, **options)
    assert guarded.work["fallbacks"] >= 1
    assert guarded.objective == pytest.approx(BEST, rel=1e-5)


def test_safeguard_is_idle_on_an_easy_problem():
    assert vmip.solve(f, g, metric=LBFGS()).work["fallbacks"] == 0


def test_bfgs_survives_a_failed_downdate():
    # From a B_0 that is 1e20 times too large, the first downdate cancels every digit.
    solver = vmip.Solver(L1(0.0), LeastSquares(X[:, :2], d), metric=BFGS(initial=1e22), beta=1.0)
    result = solver.solve()
    assert solver._live.general.assembly.iterate.y.restarts >= 1
    assert result.y == pytest.approx(np.linalg.lstsq(X[:, :2], d)[0], rel=1e-5)


def test_nan_from_a_function_is_reported():
    broken = Custom(lambda x: 0.0, prox=lambda v, step: v * np.nan)
    with pytest.warns(vmip.ConvergenceWarning, match="NaN"):
        assert vmip.solve(broken, g).status == "numerical_error"
