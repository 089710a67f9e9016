"""Predictions, names and standardized columns."""

import pickle

import dask.array as da
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from problems import FORMS, correlated
from scipy import special

import vmip

X, y = correlated(40, 6)
FRAME = pd.DataFrame(X, columns=["age", "dose", "sex", "bmi", "site", "year"])


@pytest.mark.parametrize("form", [*FORMS.values(), da.from_array])
def test_predictions(form):
    for fit in (
        vmip.lasso(X, y, 0.1),
        vmip.multi_task_lasso(X, np.c_[y, -y], 0.1),
        vmip.huber_lasso(X, y, 0.1),
    ):
        assert_allclose(fit.predict(form(X)), X @ fit.coef.T + fit.intercept)
    fit = vmip.logistic(X, np.where(y > 0, "ill", "well"), 0.01)
    well = special.expit(X @ fit.coef + fit.intercept)
    assert_allclose(fit.predict_proba(form(X)), np.c_[1 - well, well])
    assert_array_equal(fit.predict(form(X)), np.where(well > 0.5, "well", "ill"))
    assert list(fit.classes) == ["ill", "well"]


def test_predictions_refuse_what_does_not_fit():
    fit = vmip.lasso(FRAME, y, 0.1)
    assert_allclose(fit.predict(FRAME.iloc[:, ::-1].assign(note="text")), fit.predict(X))
    for other, message in ((FRAME.drop(columns="sex"), "'sex'"), (X[:, 1:], "6 columns")):
        with pytest.raises(ValueError, match=message):
            fit.predict(other)
    with pytest.raises(TypeError, match="logistic"):
        fit.predict_proba(X)
    with pytest.raises(TypeError, match="poisson"):
        fit.predict(X, offset=1)


def test_a_path_is_a_sequence_of_fits():
    with pytest.warns(vmip.ConvergenceWarning):
        path = vmip.logistic_path(FRAME, y > 0, alphas=[1e-3, 9, 0.1], max_iter=1)
    path = pickle.loads(pickle.dumps(path))
    assert [fit.status for fit in path[:2]] == ["max_iter", "solved"] and len(path[1:]) == 2
    assert path[-1].alpha == 0.1 and path[-1].feature_names == tuple(FRAME)
    assert_allclose(path.predict_proba(X)[2], path[2].predict_proba(X))
    with pytest.raises(IndexError):
        path[3]


def test_a_fit_prints_what_matters():
    fit = vmip.lasso(FRAME, 3 * FRAME["bmi"] - FRAME["age"], 0.25)
    rows = dict(line.split(maxsplit=1) for line in repr(fit).splitlines()[1:])
    assert (rows["alpha"], rows["nonzeros"]) == ("0.25", "2 of 6") and "work" not in rows
    assert rows["largest"] == f"bmi {fit.coef[3]:.5g}, age {fit.coef[0]:.5g}"


LISTS = {"groups": [[0, 3], [1, 2, 4, 5]]}
LABELS = dict(zip(FRAME, "pqqpqq", strict=True))


@pytest.mark.parametrize(
    ("model", "named", "plain"),
    [
        (vmip.lasso, {"penalty_weights": {"dose": 0}}, {"penalty_weights": [1, 0, 1, 1, 1, 1]}),
        (
            vmip.lasso,
            {"penalty_weights": pd.Series(range(6), FRAME.columns[::-1])},
            {"penalty_weights": range(5, -1, -1)},
        ),
        (vmip.quantile_lasso, {"penalty_weights": {"age": 9}}, {"penalty_weights": [9, *[1] * 5]}),
        (vmip.group_lasso, {"groups": [["age", "bmi"], ["dose", "sex", "site", "year"]]}, LISTS),
        (
            vmip.group_lasso,
            {"groups": LABELS, "group_weights": {"q": 3}},
            LISTS | {"group_weights": [1, 3]},
        ),
        (
            vmip.overlapping_group_lasso,
            {"groups": {"z": ["age", "bmi"], "a": ["bmi"]}, "group_weights": {"a": 3}},
            {"groups": [[0, 3], [3]], "group_weights": [1, 3]},
        ),
        (vmip.fused_lasso, {"edges": [("age", "year")]}, {"edges": [(0, 5)]}),
    ],
)
def test_arguments_by_name(model, named, plain):
    fit = model(FRAME, y, alpha=0.2, **named)
    assert_allclose(fit.coef, model(X, y, alpha=0.2, **plain).coef, atol=1e-6)
    assert fit.feature_names == tuple(FRAME)


@pytest.mark.parametrize(
    ("data", "options", "message"),
    [
        (FRAME, {"penalty_weights": {"does": 0}}, "'does'"),
        (FRAME, {"groups": {"age": 1}}, "'dose'"),
        (FRAME, {"groups": LABELS, "group_weights": {"r": 1}}, "'r'"),
        (X, {"groups": [["age"]]}, "uses names"),
    ],
)
def test_wrong_names(data, options, message):
    with pytest.raises(ValueError, match=message):
        vmip.logistic(data, y > 0, 0.1, **options)


def in_chunks(X):
    return da.from_array(X, (15, -1))


@pytest.mark.parametrize("form", [*FORMS.values(), in_chunks])
@pytest.mark.parametrize("intercept", [True, False])
@pytest.mark.parametrize(
    ("model", "target", "options"),
    [
        (vmip.lasso, y, {"l1_ratio": 0.5}),
        (vmip.group_lasso, y, {"groups": np.arange(6) % 2}),
        (vmip.multi_task_lasso, np.c_[y, y**2], {"l1_ratio": 0.5}),
    ],
)
def test_standardize_is_a_change_of_units(form, intercept, model, target, options):
    raw, weights = (X + 1) * 10.0 ** np.arange(-6, 6, 2), np.arange(40) % 3
    deviations = np.sqrt(np.diag(np.cov(raw.T, fweights=weights, ddof=0)))
    options = options | {
        "alpha": 0.1,
        "sample_weight": weights,
        "fit_intercept": intercept,
        "tol": 1e-11,
    }
    seen, expected = [], model(raw / deviations, target, **options)
    fit = model(form(raw), target, standardize=True, callback=seen.append, **options)
    assert_allclose(fit.coef * deviations, expected.coef, atol=1e-5)
    assert_allclose(fit.intercept, expected.intercept, atol=1e-4)
    if form is not FORMS["operator"]:  # whose progress is that of ADMM, without coefficients
        assert_allclose(seen[-1].x * deviations, expected.coef, atol=1e-4)
    assert model(form(raw), target, standardize=True, warm_start=fit, **options).iterations <= 6


def test_a_constant_column_has_no_deviation_to_be_penalised_by():
    fit = vmip.lasso(np.c_[X, np.full(40, 2.0)], y + 5, 0.1, standardize=True, fit_intercept=False)
    expected = vmip.lasso(X, y + 5, 0.1, penalty_weights=X.std(axis=0))
    assert_allclose(fit.coef, [*expected.coef, expected.intercept / 2], atol=1e-6)


def test_a_sparse_frame_stays_sparse(monkeypatch):
    thinned = X * (X > 0.5)
    frame = pd.DataFrame(thinned, columns=FRAME.columns).astype(pd.SparseDtype(float, 0.0))
    frame["age"] = thinned[:, 0]
    monkeypatch.setattr(pd.DataFrame, "__array__", lambda *_, **__: pytest.fail("made dense"))
    for model in (vmip.lasso, vmip.fused_lasso):
        assert_allclose(
            model(frame, y, 0.1).predict(frame), model(thinned, y, 0.1).predict(thinned), atol=1e-5
        )


@pytest.mark.parametrize(("wrong", "right"), [("tolerance", "tol"), ("weights", "sample_weight")])
def test_a_wrong_option_names_the_function_and_the_right_one(wrong, right):
    with pytest.raises(TypeError, match=rf"^logistic\(\).*'{wrong}'.*'{right}'"):
        vmip.logistic(X, y > 0, 0.1, **{wrong: 1})
