"""The plots show the numbers that they are given."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from problems import correlated

import vmip
from vmip import plot
from vmip.sklearn import ElasticNetCV, LassoCV, LogisticRegressionCV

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
    *curves, _, marker = plot.cross_validation(search).lines
    assert_allclose([curve.get_ydata() for curve in curves], search.mse_path_.mean(axis=2))
    assert marker.get_xdata()[0] == search.alpha_


def test_an_error_of_zero_is_in_view():
    fit = vmip.lasso(X, y, 0.1, history=True)
    fit.history["error"][-1] = 0
    ax = plot.convergence(fit)
    heights = ax.transData.transform(ax.lines[0].get_xydata())[:, 1]
    assert ax.bbox.y0 <= heights[-1] < heights[:-1].min()


def test_a_search_shows_its_choices_counts_and_names():
    frame = pd.DataFrame(X, columns=[f"gene {j}" for j in range(30)])
    best, simplest = (LassoCV(one_standard_error=rule).fit(frame, y) for rule in (False, True))
    path = vmip.lasso_path(frame, y)
    for ax in (plot.coefficient_path(best), axes := plot.cross_validation(best)):
        assert [line.get_xdata()[0] for line in ax.lines[-2:]] == [simplest.alpha_, best.alpha_]
    counts = [int(label.get_text()) for label in axes.child_axes[0].get_xticklabels()]
    assert counts == list(np.count_nonzero(path.coefs[::11], axis=1))
    for source in (path, best):
        largest = plot.coefficient_path(source).lines[0]
        assert largest.get_label() == frame.columns[abs(path.coefs).max(axis=0).argmax()]


def test_a_search_over_c():
    search = LogisticRegressionCV(Cs=4, l1_ratios=[1.0], cv=3).fit(X, np.arange(40) % 3)
    for ax in (plot.cross_validation(search), plot.coefficient_path(search)):
        assert ax.get_xlabel() == "C" and ax.lines[-1].get_xdata()[0] == search.C_[0]
