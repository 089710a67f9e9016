"""The plots show the numbers that they are given."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from problems import correlated

import vmip
from vmip import plot
from vmip.sklearn import ElasticNetCV

X, y = correlated(40, 30)


def test_convergence():
    fit = vmip.lasso(X, y, 0.1, metric=vmip.metrics.Exact(), history=True)
    assert_allclose(plot.convergence({"a": fit}).lines[0].get_ydata(), fit.history["error"])
    with pytest.raises(ValueError, match="history=True"):
        plot.convergence(vmip.lasso(X, y, 0.1))


def test_coefficient_path():
    path = vmip.lasso_path(X, y, eps=0.05)
    assert len(plot.coefficient_path(path).lines) == np.count_nonzero(path.coefs.any(axis=0))


def test_cross_validation():
    search = ElasticNetCV(l1_ratio=[0.5, 1], alphas=10).fit(X, y)
    *curves, marker = plot.cross_validation(search).lines
    assert_allclose([curve.get_ydata() for curve in curves], search.mse_path_.mean(axis=2))
    assert marker.get_xdata()[0] == search.alpha_
