"""Changing the import is enough: arguments, attributes and habits, against scikit-learn's own."""

import inspect

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from problems import correlated
from sklearn import linear_model
from sklearn.datasets import load_breast_cancer, load_diabetes, load_iris
from sklearn.feature_selection import SelectFromModel
from sklearn.metrics import mean_poisson_deviance
from sklearn.model_selection import GroupKFold, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler, scale

import vmip
import vmip.sklearn as estimators

pytestmark = pytest.mark.filterwarnings("ignore::FutureWarning")
recent = pytest.mark.skipif(
    "use_legacy_attributes" not in inspect.signature(linear_model.LogisticRegressionCV).parameters,
    reason="scikit-learn before 1.8 has other conventions",
)
X, y = correlated(60, 6)
Y, WEIGHTS = np.c_[y, X[:, 0] - y], 1 + np.arange(60) % 4
COUNTS = np.random.default_rng(0).poisson(np.exp(y / y.std()))
LABELS = {
    k: np.array(list("abc"))[(np.argsort(np.argsort(y + X[::-1, 0])) * k // 60)] for k in (2, 3)
}
TIGHT = {"tol": 1e-12, "max_iter": 100_000}
SHARED = [name for name in estimators.__all__ if hasattr(linear_model, name)]


def both(name, *arguments, **options):
    return [getattr(m, name)(*arguments, **options, **TIGHT) for m in (estimators, linear_model)]


@recent
@pytest.mark.parametrize("name", SHARED)
def test_every_argument_is_accepted(name):
    ours, theirs = (
        inspect.signature(getattr(m, name)).parameters for m in (estimators, linear_model)
    )
    assert set(theirs) - {"params"} <= set(ours)


@recent
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "options",
    [
        {"solver": "newton-cholesky"},
        {"solver": "newton-cholesky", "C": np.inf},
        {"solver": "newton-cholesky", "class_weight": "balanced", "fit_intercept": False},
        {"solver": "saga", "C": 0.1, "l1_ratio": 0.5, "class_weight": {"a": 2}},
        {"solver": "saga", "C": 0.1, "penalty": "l1"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:Inconsistent values")
def test_logistic_regression(classes, options):
    if "penalty" in options and "penalty" not in linear_model.LogisticRegression().get_params():
        pytest.skip("this scikit-learn has no penalty argument")
    ours, theirs = (
        m.fit(X, LABELS[classes], WEIGHTS) for m in both("LogisticRegression", **options)
    )
    assert_allclose(ours.coef_, theirs.coef_, atol=1e-4)
    assert_allclose(ours.intercept_, theirs.intercept_, atol=1e-4)
    assert_allclose(ours.predict_proba(X), theirs.predict_proba(X), atol=1e-4)
    assert_array_equal(ours.sparsify().predict(X), theirs.predict(X))


@recent
@pytest.mark.parametrize("classes", [2, 3])
@pytest.mark.parametrize(
    "options",
    [
        {"use_legacy_attributes": True, "class_weight": "balanced"},
        {"use_legacy_attributes": True, "l1_ratios": [0.0], "refit": False},
        {"use_legacy_attributes": False, "l1_ratios": [0.2, 0.9], "solver": "saga"},
    ],
    ids=str,
)
def test_logistic_search(classes, options):
    if options["use_legacy_attributes"] and hasattr(linear_model.LogisticRegressionCV(), "alphas"):
        pytest.skip("this scikit-learn has dropped the older shapes")
    options = {
        "Cs": [0.3, 0.1],
        "cv": 3,
        "scoring": "neg_log_loss",
        "solver": "newton-cg",
    } | options
    ours, theirs = (
        m.fit(X, LABELS[classes], WEIGHTS) for m in both("LogisticRegressionCV", **options)
    )
    assert np.shape(ours.n_iter_) == np.shape(theirs.n_iter_)
    for name in ("C_", "Cs_", "coef_", "intercept_", "scores_", "coefs_paths_"):
        own, expected = getattr(ours, name), getattr(theirs, name)
        if isinstance(expected, dict):
            own, expected = [own[label] for label in expected], list(expected.values())
        assert np.shape(own) == np.shape(expected), name
        assert_allclose(own, expected, atol=1e-4, err_msg=name)
    assert ours.score(X, LABELS[classes]) == pytest.approx(theirs.score(X, LABELS[classes]), 1e-4)


def test_alpha_is_the_reciprocal_of_c():
    for model, by_alpha, by_C in [
        (estimators.LogisticRegression, {"alpha": 4.0}, {"C": 0.25}),
        (estimators.LogisticRegressionCV, {"alphas": [4.0, 2.0]}, {"Cs": [0.25, 0.5]}),
    ]:
        first, second = (model(**options).fit(X, LABELS[3]) for options in (by_alpha, by_C))
        assert_array_equal(first.coef_, second.coef_)


def test_a_fold_may_lack_a_class():
    search = estimators.LogisticRegressionCV(Cs=2, cv=KFold(3), use_legacy_attributes=False)
    assert not search.fit(*load_iris(return_X_y=True)).scores_.any()


def test_poisson_regressor():
    models = both("PoissonRegressor", alpha=0.1, solver="newton-cholesky")
    ours, theirs = (model.fit(X, COUNTS, WEIGHTS) for model in models)
    assert_allclose(ours.predict(X), theirs.predict(X), rtol=1e-5)
    assert ours.score(X, COUNTS, WEIGHTS) == pytest.approx(theirs.score(X, COUNTS, WEIGHTS))


def test_a_poisson_search_holds_out_the_deviance_with_its_offset():
    offset, model = X[::-1, 0] / 3, estimators.PoissonRegressor(l1_ratio=1)
    search = estimators.PathCV(model, alphas=4, cv=2).fit(X, COUNTS, offset=offset)
    fit = vmip.poisson(X[30:], COUNTS[30:], search.alphas_[2], offset=offset[30:], tol=1e-12)
    deviance = mean_poisson_deviance(COUNTS[:30], fit.predict(X[:30], offset=offset[:30]))
    assert search.loss_path_[2, 0] == pytest.approx(deviance, 1e-4)
    assert_allclose(
        search.predict(X, offset), np.exp(X @ search.coef_ + search.intercept_ + offset)
    )


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("MultiTaskElasticNet", {"alpha": 0.2}),
        ("MultiTaskElasticNet", {"alpha": 0.2, "l1_ratio": 0}),
        ("MultiTaskLassoCV", {"alphas": [0.5, 0.05]}),
        ("MultiTaskElasticNetCV", {"l1_ratio": [0.3, 0.8], "alphas": [0.5, 0.05]}),
    ],
)
@pytest.mark.filterwarnings("ignore:Objective did not", "ignore:Linear regression models")
def test_multi_task_estimators(name, options):
    ours, theirs = (model.fit(X, Y) for model in both(name, **options))
    for key in vars(theirs).keys() & {"coef_", "intercept_", "alpha_", "alphas_", "mse_path_"}:
        assert_allclose(getattr(ours, key), getattr(theirs, key), atol=1e-5, err_msg=key)


@pytest.mark.parametrize("name", ["lasso_path", "enet_path"])
@pytest.mark.parametrize("target", [y, Y], ids=np.shape)
def test_path_functions(name, target):
    for ours, theirs in zip(*both(name, X, target), strict=True):
        assert ours.shape == theirs.shape
        assert_allclose(ours, theirs, atol=1e-5)
    assert estimators.ElasticNet.path(X, Y)[1].shape == (2, 6, 100)


@pytest.mark.parametrize(
    "model",
    [
        estimators.SparseLogisticRegression(1 / 569),
        estimators.SparseLogisticRegressionCV(alphas=[1 / 569]),
        estimators.LogisticRegression(l1_ratio=1),
        estimators.LogisticRegressionCV(Cs=[1], l1_ratios=[1]),
        estimators.PoissonRegressor(alpha=0.003, l1_ratio=1),
        estimators.PathCV(estimators.Lasso(), alphas=[0.003]),
        estimators.ElasticNetCV(l1_ratio=1, alphas=[0.003]),
    ],
    ids=lambda model: type(model).__name__,
)
@recent
def test_feature_selection_keeps_every_nonzero(model):
    X, y = load_breast_cancer(return_X_y=True)
    selector = SelectFromModel(model).fit(scale(X), y)
    assert_array_equal(selector.get_support(), selector.estimator_.coef_.ravel() != 0)
    assert "Logistic" not in repr(model) or selector.get_support().sum() == 16


@pytest.mark.parametrize("units", [1.0, 1e4, 10.0 ** np.arange(-3, 2, 0.5)])
def test_a_ridge_gets_a_useful_grid(units):
    X, y = load_diabetes(return_X_y=True)
    assert estimators.ElasticNetCV(l1_ratio=0).fit(X * units, y).score(X * units, y) > 0.49


@pytest.mark.parametrize(
    "search",
    [
        estimators.LassoCV(alphas=3),
        estimators.PathCV(estimators.GroupLasso(), alphas=3),
        estimators.SparseLogisticRegressionCV(alphas=3),
        estimators.LogisticRegressionCV(Cs=2),
    ],
    ids=lambda model: type(model).__name__,
)
def test_groups_are_routed_to_the_splitter(search):
    groups, search = np.arange(60) // 7, sklearn.clone(search).set_params(cv=GroupKFold(3))
    expected = sklearn.clone(search).fit(scale(X), y > 0, groups=groups).coef_
    with sklearn.config_context(enable_metadata_routing=True):
        make_pipeline(StandardScaler(), search).fit(X, y > 0, groups=groups)
        assert_allclose(search.coef_, expected)
        search.set_params(cv=GroupKFold(3).set_split_request(groups="site"))
        assert_allclose(search.fit(scale(X), y > 0, site=groups).coef_, expected)


@pytest.mark.parametrize(
    "make",
    [
        estimators.Lasso,
        estimators.LassoCV,
        estimators.LogisticRegressionCV,
        lambda **options: estimators.PathCV(estimators.Lasso(**options)),
    ],
)
def test_names_and_sparse_frames(make):
    frame = pd.DataFrame(X, columns=list("abcdef")).astype(pd.SparseDtype(float, 0.0))
    named = make(penalty_weights={"c": 0}).fit(frame, y > 0)
    plain = make(penalty_weights=[1, 1, 0, 1, 1, 1]).fit(X, y > 0)
    assert_allclose(named.coef_, plain.coef_, atol=1e-4)
    assert_allclose(named.predict(frame), plain.predict(X), atol=1e-4)
