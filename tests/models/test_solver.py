"""Using a solver: limits, reports, warm starts, updates and bad input."""

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from problems import correlated, untidy
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

import vmip
from vmip.functions import L1, Box, Custom, LeastSquares, SquaredL2
from vmip.metrics import BFGS, LBFGS, Exact, Scalar

X, d = correlated(30, 12)
f, g = L1(2.0), LeastSquares(X, d)


@pytest.mark.parametrize("metric", [Exact(), Scalar(), LBFGS()], ids=repr)
@pytest.mark.parametrize("tol", [1e-3, 1e-9])
def test_solved_means_that_the_kkt_conditions_hold(metric, tol):
    result = vmip.solve(f, g, metric=metric, tol=tol)
    x, y, multiplier = result.x, result.y, result.multiplier
    gradient, norm = X.T @ (X @ y - d), np.linalg.norm
    subgradient = np.where(x == 0, multiplier.clip(-2, 2), 2 * np.sign(x))
    assert norm(x - y) <= tol * max(norm(x), norm(y))
    assert max(norm(gradient + multiplier), norm(subgradient - multiplier)) <= 1.01 * tol * norm(
        multiplier
    )
    assert max(result.primal_residual, result.dual_residual) <= tol


def test_running_out_warns_and_returns_the_best_point():
    with pytest.warns(vmip.ConvergenceWarning, match="max_iter") as caught:
        result = vmip.solve(f, g, max_iter=3, history=True)
    assert caught[0].filename == __file__
    assert (result.status, result.iterations) == ("max_iter", 3)
    assert max(result.primal_residual, result.dual_residual) == result.history["error"].min()
    with pytest.warns(vmip.ConvergenceWarning, match="time"):
        assert vmip.solve(f, g, time_limit=0.0).status == "time_limit"


def test_an_infeasible_problem_is_not_called_solved():
    assert vmip.solve(Box(1, 2), Box(3, 4), b=[0.0], finish=False).status == "infeasible"
    with pytest.warns(vmip.ConvergenceWarning):
        assert vmip.solve(Box(1, 2), Box(3, 4), b=[0.0], max_iter=3000, beta=1.0).status != "solved"


def test_watching_changes_nothing(capsys):
    seen = []
    quiet = vmip.solve(f, g, metric=LBFGS())
    watched = vmip.solve(f, g, metric=LBFGS(), callback=seen.append, history=True, verbose=True)
    assert_array_equal(watched.x, quiet.x)
    assert [p.iteration for p in seen] == list(watched.history["iteration"])
    assert len(seen) == quiet.iterations
    assert seen[-1].objective == quiet.objective == f(quiet.x) + g(quiet.y)
    assert "100%" in capsys.readouterr().out
    assert "solved" in repr(quiet) and len(repr(quiet).splitlines()) < 16


def test_callback_stops_or_raises():
    stopped = vmip.solve(f, g, callback=lambda progress: progress.iteration == 3)
    assert (stopped.status, stopped.iterations) == ("stopped", 3)
    with pytest.raises(ZeroDivisionError):
        vmip.solve(f, g, callback=lambda progress: 1 / 0)
    with pytest.raises(KeyError):
        vmip.solve(Custom(sum, prox=lambda v, step: {}[0]), g)


@pytest.mark.parametrize("metric", ["auto", BFGS(), LBFGS()], ids=repr)
def test_warm_starts(metric):
    solver = vmip.Solver(f, g, metric=metric)
    cold = solver.solve(tol=1e-8)
    assert solver.solve().iterations == 1
    assert vmip.solve(f, g, metric=metric, warm_start=cold).iterations == 1
    assert_array_equal(solver.solve(warm_start=False, tol=1e-8).x, cold.x)


def test_inputs_are_not_changed():
    matrix = untidy(X)
    before = matrix.data.copy(), matrix.indices.copy()
    vmip.solve(f, LeastSquares(matrix, d))
    assert_array_equal(matrix.data, before[0])
    assert_array_equal(matrix.indices, before[1])


def malformed(attribute, position, value):
    matrix = sparse.csr_array(X)
    getattr(matrix, attribute)[position] = value
    return matrix


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"A": np.eye(5)}, "rows"),
        ({"B": np.eye(12, 5)}, "B has 5 columns"),
        ({"B": np.full((12, 12), np.inf)}, "B contains NaN"),
        ({"B": malformed("indices", 3, 99)}, "malformed"),
        ({"B": malformed("indptr", 3, -1)}, "malformed"),
        ({"B": LinearOperator(X.shape, X.dot)}, "no adjoint"),
        ({"B": LinearOperator(X.shape, X.dot, lambda v: 1.1 * X.T @ v)}, "adjoint of B is wrong"),
        ({"B": LinearOperator(X.shape, X.dot, dtype=complex)}, "complex"),
        ({"b": np.zeros((3, 4))}, "b must be a vector"),
        ({"metric": "bfgs"}, "metric"),
        ({"metric": BFGS}, "metric"),
        ({"beta": 0}, "beta"),
        ({"tol": -1}, "tol"),
        ({"max_iter": 1.5}, "max_iter"),
        ({"callback": 3}, "callback"),
        ({"warm_start": ([1.0], None, None)}, "warm_start"),
    ],
)
def test_bad_input_is_named(options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        vmip.solve(f, g, **options)


def test_unsuitable_requests_get_advice():
    with pytest.raises(ValueError, match="Linearized"):
        vmip.solve(g, f, metric=BFGS())
    with pytest.raises(MemoryError, match="LBFGS"):
        vmip.solve(f, SquaredL2(), b=np.zeros(10**6), metric=BFGS())
