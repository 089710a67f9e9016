"""The CVXPY plug-in, by CVXPY's own standard tests and by re-solves."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as helpers
from numpy.testing import assert_allclose

from vmip.cvxpy import VMIP

KINDS = ("LPs", "QPs", "SOCPs", "SDPs", "ECPs", "PCPs", "MixedCPs", "InfeasibleProblems")
# These need integers, native bounds, or more than double precision.
LEFT_OUT = ("_mi_", "_attr", "lp_7")
STANDARD = [
    getattr(suite, name)
    for suite in (getattr(helpers, f"StandardTest{kind}") for kind in KINDS)
    for name in vars(suite)
    if name.startswith("test_") and not any(part in name for part in LEFT_OUT)
]


@pytest.mark.filterwarnings("ignore:The problem has an expression with dimension")
@pytest.mark.parametrize("test", STANDARD, ids=lambda test: test.__name__)
def test_cvxpys_standard_problems(test):
    test(solver=VMIP())


def test_parameters_re_solve_warm_with_clarabels_duals():
    rng, x, target = np.random.default_rng(0), cp.Variable((4, 3)), cp.Parameter((4, 3))
    constraints = [cp.sum(x, axis=0) == 1, x >= 0]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - target) + 3), constraints)
    for target.value in rng.standard_normal((3, 4, 3)):
        value = problem.solve(solver=VMIP(), tol=1e-9)
        duals = [constraint.dual_value for constraint in constraints]
        other = cp.Problem(problem.objective, constraints)
        assert value == pytest.approx(other.solve(solver=cp.CLARABEL))
        for dual, constraint in zip(duals, constraints, strict=True):
            assert_allclose(dual, constraint.dual_value, atol=1e-5)
    assert problem.solver_stats.extra_stats.work["barrier_steps"] == 0
    assert pickle.loads(pickle.dumps(problem)).solve(solver=VMIP()) == pytest.approx(value)


def test_statuses():
    x = cp.Variable()
    assert cp.Problem(cp.Minimize(x), [x >= 1, x <= 0]).solve(solver=VMIP()) == np.inf
    assert cp.Problem(cp.Minimize(x), [x <= 0]).solve(solver=VMIP()) == -np.inf
    limited = cp.Problem(cp.Minimize(cp.abs(x - 1) + x**2), [x <= 0.2])
    with pytest.warns(UserWarning):
        limited.solve(solver=VMIP(), max_iter=1)
    assert limited.status == cp.USER_LIMIT


def mixed_model():
    """Return a problem with every kind of cone, and its vector and matrix parameters."""
    x, X = cp.Variable(3), cp.Variable((3, 3), symmetric=True)
    target, mixture = cp.Parameter(3, value=[1.0, 2.0, 3.0]), cp.Parameter((3, 3), value=np.eye(3))
    constraints = [
        cp.sum(x) == 3,
        x[0] >= 0.5,
        cp.norm(mixture @ x) <= 2,
        X >> cp.diag(x) + np.eye(3)[::-1],
        cp.log_sum_exp(x) <= 2.2,
        cp.PowCone3D(x[0], x[1], x[2] - 0.2, 0.3),
    ]
    objective = cp.sum_squares(x - target) + cp.sum_squares(X) / 10 + 3
    return cp.Problem(cp.Minimize(objective), constraints), target, mixture


def assert_agrees_with_clarabel(problem):
    value, duals = problem.value, [np.ravel(c.dual_value) for c in problem.constraints]
    other = cp.Problem(problem.objective, problem.constraints)
    assert value == pytest.approx(other.solve(solver=cp.CLARABEL, tol_gap_rel=1e-10), rel=1e-6)
    for dual, constraint in zip(duals, problem.constraints, strict=True):
        assert_allclose(dual, np.ravel(constraint.dual_value), atol=2e-3)


def test_cone_programs_re_solve_warm():
    problem, target, mixture = mixed_model()
    problem.solve(solver=VMIP())
    cold = problem.solver_stats.num_iters
    assert problem.solver_stats.extra_stats.work["barrier_steps"] == 0
    assert_agrees_with_clarabel(problem)
    for parameter in (target, mixture):
        parameter.value = 1.001 * parameter.value
        problem.solve(solver=VMIP())
        assert problem.solver_stats.num_iters < cold
        assert_agrees_with_clarabel(problem)
    assert pickle.loads(pickle.dumps(problem)).solve(solver=VMIP()) == pytest.approx(problem.value)


def test_cone_programs_without_a_solution():
    x, radius = cp.Variable(2), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(x[0]), [cp.norm(x) <= radius, x[1] >= 2])
    assert problem.solve(solver=VMIP()) == np.inf
    radius.value = 2.5
    assert problem.solve(solver=VMIP()) == pytest.approx(-1.5, rel=1e-5)
    assert cp.Problem(cp.Minimize(cp.norm(x) - 2 * x[0])).solve(solver=VMIP()) == -np.inf
    with pytest.raises(TypeError, match="the nearest is 'max_iter'"):
        problem.solve(solver=VMIP(), max_iters=5)


@pytest.mark.parametrize("size", [1e-1, 1e2, 1e4])
def test_squares_and_reciprocals_of_any_size(size):
    x, c = cp.Variable(30), np.logspace(-2, 2, 30)
    reciprocals = cp.Problem(cp.Minimize(c @ cp.inv_pos(x)), [cp.sum(x) <= size])
    reciprocals.solve(solver=VMIP(), max_iter=3000)
    assert_allclose(x.value, size * c**0.5 / sum(c**0.5), rtol=1e-4)
    ball = cp.Problem(cp.Maximize(c @ x), [cp.sum_squares(x) <= size**2])
    assert ball.solve(solver=VMIP(), max_iter=3000) == pytest.approx(
        size * np.linalg.norm(c), rel=1e-5
    )


@pytest.mark.parametrize("seed", range(5))
def test_a_cone_that_takes_no_part_does_not_spoil_a_certificate(seed):
    rng, x = np.random.default_rng(seed), cp.Variable(9)
    K = rng.standard_normal((9, 9))
    objective = cp.Minimize(cp.normNuc((K @ x - 1).reshape((3, 3), order="C")))
    problem = cp.Problem(objective, [cp.norm(x) <= 1, cp.norm1(K @ (x - 2)) <= 0.1])
    assert problem.solve(solver=VMIP(), max_iter=2000) == np.inf


def portfolio(*limits):
    rng, w = np.random.default_rng(0), cp.Variable(30, nonneg=True)
    gain = rng.random(30) @ w - cp.sum_squares(rng.standard_normal((40, 30)) @ w) / 40
    return cp.Problem(cp.Minimize(-gain), [cp.sum(w) == 1, *(cp.norm(w) <= r for r in limits)])


@pytest.mark.parametrize("limits", [(), (0.3,)])
def test_another_solvers_option_gets_its_counterpart(limits):
    with pytest.raises(TypeError, match=r"VMIP\(\).*'eps_abs'.*'tol'"):
        portfolio(*limits).solve(solver=VMIP(), eps_abs=1e-5)


@pytest.mark.parametrize("limits", [(), (0.3,)])
@pytest.mark.parametrize("tol", [1e-2, 1e-6])
def test_the_last_printed_row_is_the_answers(limits, tol, capsys):
    problem = portfolio(*limits)
    problem.solve(solver=VMIP(), verbose=True, tol=tol)
    row = [line for line in capsys.readouterr().out.splitlines() if line.endswith("%")][-1].split()
    result = problem.solver_stats.extra_stats
    assert (row[0], row[1], row[-1]) == (str(result.iterations), f"{result.objective:.8g}", "100%")
