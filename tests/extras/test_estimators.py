"""The estimators, against scikit-learn's checks and scikit-learn's own answers."""

import inspect
import subprocess
import sys

import joblib
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import correlated
from sklearn import linear_model
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

import vmip
import vmip.sklearn as estimators

X, y = correlated(60, 12)
WEIGHTS = np.arange(60) % 4
TIGHT = {"tol": 1e-12, "max_iter": 100_000}
CLASSES = [name for name in estimators.__all__ if name[0].isupper() and name != "PathCV"]
SHORT = {
    "LogisticRegressionCV": {"Cs": 2},
    **{n: {"alphas": 5} for n in CLASSES if "Task" in n and "CV" in n},
}
EVERY = [getattr(estimators, name)(**SHORT.get(name, {})) for name in CLASSES]


@parametrize_with_checks([*EVERY, estimators.PathCV(estimators.GroupLasso(), alphas=5)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def assert_same_attributes(ours, theirs):
    for name in vars(theirs):
        if name.endswith("_"):
            assert np.shape(getattr(ours, name)) == np.shape(getattr(theirs, name)), name
        if name.endswith("_") and name != "n_iter_":
            assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-6, err_msg=name)


@pytest.mark.parametrize("name", ["Lasso", "ElasticNet", "LassoCV", "ElasticNetCV"])
def test_every_argument_of_scikit_learn_is_accepted(name):
    theirs = getattr(linear_model, name)
    assert set(inspect.signature(theirs).parameters) <= set(
        getattr(estimators, name)().get_params()
    )
    for ours, expected in zip(
        getattr(estimators, name).path(X, y), theirs.path(X, y, **TIGHT), strict=True
    ):
        assert_allclose(ours, expected, atol=1e-4)


@pytest.mark.parametrize("name", ["Lasso", "ElasticNet"])
@pytest.mark.parametrize("target", [y, y[:, None], np.c_[y, -2 * y]], ids=np.shape)
def test_fits_equal_scikit_learns(name, target):
    ours, theirs = (
        getattr(module, name)(0.1, **TIGHT).fit(X, target, WEIGHTS)
        for module in (estimators, linear_model)
    )
    assert_same_attributes(ours, theirs)
    assert_allclose(ours.predict(X), theirs.predict(X), atol=1e-6)


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("LassoCV", {"n_jobs": 2}),
        ("LassoCV", {"alphas": [0.01, 1, 0.1], "positive": True}),
        ("ElasticNetCV", {"l1_ratio": [0.2, 0.9], "alphas": 15, "cv": 3}),
    ],
)
def test_searches_equal_scikit_learns(name, options):
    models = (getattr(module, name)(**options, **TIGHT) for module in (estimators, linear_model))
    assert_same_attributes(*(model.fit(X, y, sample_weight=WEIGHTS) for model in models))


def test_multi_task_equals_scikit_learns():
    models = (module.MultiTaskLasso(0.1, **TIGHT) for module in (estimators, linear_model))
    assert_allclose(*(model.fit(X, np.c_[y, X[:, 0]]).coef_ for model in models), atol=1e-5)


def test_one_standard_error_rule_and_progress(capsys):
    search = estimators.LassoCV(one_standard_error=True, cv=GroupKFold(4), verbose=True)
    losses = search.fit(X, y, groups=np.arange(60) // 5).mse_path_
    best = losses[losses.mean(axis=1).argmin()]
    within = losses.mean(axis=1) <= best.mean() + best.std(ddof=1) / 2
    assert search.alpha_ == search.alphas_[within].max()
    assert "4 of 4" in capsys.readouterr().err


def test_many_classes_are_fitted_against_the_rest():
    iris = load_iris()
    model = estimators.SparseLogisticRegression().fit(iris.data, iris.target_names[iris.target])
    assert_array_equal(model.classes_, iris.target_names)
    alone = estimators.SparseLogisticRegression().fit(iris.data, iris.target == 1)
    assert_allclose(model.coef_[1], alone.coef_[0])


def test_pipelines_grids_and_data_frames():
    frame = pd.DataFrame(X, columns=list("abcdefghijkl"))
    pipeline = make_pipeline(StandardScaler().set_output(transform="pandas"), estimators.Lasso())
    search = GridSearchCV(pipeline, {"lasso__alpha": [0.05, 50]}).fit(frame, y)
    assert search.best_params_ == {"lasso__alpha": 0.05}
    assert list(search.best_estimator_[-1].feature_names_in_) == list(frame)


def test_importing_vmip_imports_no_extra():
    code = "import sys, vmip; sys.exit(bool({'sklearn', 'matplotlib', 'cvxpy'} & set(sys.modules)))"
    subprocess.run([sys.executable, "-c", code], check=True)


@pytest.mark.parametrize("category", [vmip.ConvergenceWarning, ConvergenceWarning])
@pytest.mark.parametrize("name", ["Lasso", "LassoCV", "SparseLogisticRegression", "FusedLasso"])
def test_the_warning_is_that_of_both_libraries(name, category):
    X, y = correlated(30, 40)
    with pytest.warns(category):
        getattr(estimators, name)(max_iter=1, tol=0.0).fit(X, np.sign(y) * 1e3)


@pytest.mark.filterwarnings("ignore:.*use of fork:DeprecationWarning")
@pytest.mark.parametrize("backend", ["threading", "multiprocessing"])
def test_searches_run_on_any_backend_of_joblib(backend, capfd):
    options = {"alphas": [0.3, 0.1, 0.01], "cv": 3, **TIGHT}
    with joblib.parallel_backend(backend):
        search = estimators.LassoCV(n_jobs=2, verbose=True, **options).fit(X, y)
    expected = linear_model.LassoCV(**options).fit(X, y)
    assert_allclose(search.mse_path_, expected.mse_path_, rtol=1e-6)
    reports = [line for line in capfd.readouterr().err.splitlines() if line.startswith("vmip")]
    assert sorted(reports) == [f"vmip: finished path {k} of 3" for k in (1, 2, 3)]
