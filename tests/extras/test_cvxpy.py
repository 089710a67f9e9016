"""The CVXPY plug-in, by CVXPY's own standard tests and by re-solves."""

import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.tests.solver_test_helpers import StandardTestLPs, StandardTestQPs
from numpy.testing import assert_allclose

from vmip.cvxpy import VMIP

# The LPs from test_lp_7 on need more than double precision, or native bounds.
STANDARD = [getattr(StandardTestLPs, f"test_lp_{k}") for k in range(7)] + [
    StandardTestQPs.test_qp_0
]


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
