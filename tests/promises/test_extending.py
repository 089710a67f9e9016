"""The loss, the cone and the metric of docs/architecture.md compile, and solve problems."""

import re

import numpy as np
import pytest
from compiling import ROOT, compiled
from numpy.testing import assert_allclose
from problems import correlated

import vmip
from vmip.functions import L1, LeastSquares, SquaredL2

X, d = correlated(30, 6)


@pytest.fixture(scope="module")
def additions(tmp_path_factory):
    folder, page = tmp_path_factory.mktemp("additions"), ROOT / "docs/architecture.md"
    blocks = re.findall(r"```cython\n(.*?)```", page.read_text("utf-8"), re.DOTALL)
    return compiled("additions", "\n".join(blocks), folder)


def test_a_loss_a_cone_and_a_metric(additions):
    robust = vmip.minimize(additions.LogCosh().shift(d) @ X + SquaredL2()).x
    assert_allclose(X.T @ np.tanh(d - X @ robust), robust, atol=1e-4)
    ordered = vmip.minimize(SquaredL2().shift([1.0, 2.0, 5.0, 3.0]) + additions.OrderedPairs())
    assert_allclose(ordered.x, [1, 2, 4, 4], atol=1e-5)
    spectral = vmip.solve(L1(3.0), LeastSquares(X, d), metric=additions.BarzilaiBorwein())
    assert_allclose(
        spectral.x, vmip.lasso(X, d, 0.1, fit_intercept=False, tol=1e-12).coef, atol=1e-4
    )
