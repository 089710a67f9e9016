"""Drop-in replacements for scikit-learn's logistic regression, binary and multinomial."""

import copy
import math
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn.metrics import get_scorer
from sklearn.utils.validation import check_is_fitted

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_count, as_number, as_vector
from vmip._models.sparse import logistic, logistic_path, multinomial, multinomial_path
from vmip._regression.results import PathResult, RegressionResult
from vmip._regression.validation import Curves
from vmip.sklearn._base import Penalised, Rows, as_sample_rows
from vmip.sklearn._classifier import Classifier, weighted_classes
from vmip.sklearn._search import Samples, Search, whole_path

DECADES = 4  # to each side of 1, over which scikit-learn spreads its values of C
ABSENT = -700.0  # the intercept of a class that a training set lacks; its exponential is not zero
PENALTIES = {"l1": 1.0, "l2": 0.0, None: 0.0}


def _class_factors(class_weight: Any, y: Array, rows: Rows) -> dict[Any, float]:
    classes, places = np.unique(y, return_inverse=True)
    if isinstance(class_weight, str) and class_weight == "balanced":
        totals = np.bincount(places, rows["sample_weight"])
        classes, totals = classes[totals > 0], totals[totals > 0]
        return dict(zip(classes.tolist(), totals.mean() / totals, strict=True))
    if not isinstance(class_weight, dict | None):
        raise ValueError(f'class_weight must be a dict, "balanced" or None, not {class_weight!r}')
    factors, labels = class_weight or {}, set(classes.tolist())
    if factors.keys() - labels and labels - factors.keys():
        raise ValueError(f"class_weight has {(factors.keys() - labels).pop()!r}, which is not in y")
    return factors


class LogisticRegression(Classifier, Penalised):
    """Minimize C · Σ weightᵢ · log-lossᵢ + penalty(w). More than two classes are multinomial.

    Parameters
    ----------
    penalty : {"l1", "l2", "elasticnet", None}, optional
        Older scikit-learn's way to set `l1_ratio` and an infinite `C`.
    C : float
        Positive, and perhaps infinite.
    alpha : float, optional
        1 / C, as scikit-learn names it from 1.10 on. If it is given, `C` has no effect.
    l1_ratio : float
        By default 0, which without `groups` is a ridge.
    class_weight : dict or "balanced", optional
        Multiplies the sample weights.
    groups, group_weights, fit_intercept, penalty_weights, positive, tol, max_iter, verbose
        As for `vmip.logistic` and `vmip.multinomial`.
    warm_start : bool
        Start from the last fit.
    solver, dual, intercept_scaling, random_state, n_jobs
        Accepted as in scikit-learn, and without effect. The intercept is never penalised.

    Attributes
    ----------
    classes_, coef_, intercept_, n_iter_, n_features_in_, feature_names_in_
        As in scikit-learn.
    dual_gap_ : float
        Of the objective over C · Σ weightᵢ.

    Examples
    --------
    >>> from vmip.sklearn import LogisticRegression
    >>> model = LogisticRegression(C=2.0, l1_ratio=1.0).fit([[1], [-1]], ["yes", "no"])
    >>> model.predict_proba([[1]]).round(3)
    array([[0.25, 0.75]])
    """

    def __init__(
        self,
        penalty: str | None = "deprecated",
        *,
        C: float = 1.0,
        alpha: float | None = None,
        l1_ratio: float | None = 0.0,
        class_weight: Any = None,
        groups: Any = None,
        group_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        warm_start: bool = False,
        verbose: int = 0,
        solver: str = "lbfgs",
        dual: bool = False,
        intercept_scaling: float = 1,
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self._store(locals())

    def fit(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model, and return it."""
        X, labels = self._labelled(X, y)
        alpha = 1 / as_number(self.C, "C", ends="(]")
        alpha = alpha if self.alpha is None else as_number(self.alpha, "alpha")
        options, classes, unit = self._problem(labels, as_sample_rows(len(labels), sample_weight))
        binary = len(classes) == 2
        shape = X.shape[1:] if binary else (len(classes), X.shape[1])
        start = self.densify()._starts(1, shape)[0] if hasattr(self, "coef_") else None
        function = logistic if binary else multinomial
        labels = labels == classes[1] if binary else labels
        self._take(function(X, labels, unit * alpha, warm_start=start, **options), classes)
        return self

    def sparsify(self) -> Self:
        """Store `coef_` as a sparse matrix, and return the model."""
        check_is_fitted(self, "coef_")
        self.coef_: Any = sparse.csr_matrix(self.coef_)
        return self

    def densify(self) -> Self:
        """Store `coef_` as an array, and return the model."""
        check_is_fitted(self, "coef_")
        self.coef_ = self.coef_.toarray() if sparse.issparse(self.coef_) else self.coef_
        return self

    def _problem(self, y: Array, rows: Rows) -> tuple[dict[str, Any], Any, float]:
        """Return the options of vmip's function, the classes, and the alpha for C = 1."""
        if self.penalty not in (*PENALTIES, "elasticnet", "deprecated"):
            raise ValueError(
                f'penalty must be "l1", "l2", "elasticnet" or None, not {self.penalty!r}'
            )
        factors = _class_factors(self.class_weight, y, rows)
        classes, places = np.unique(y, return_inverse=True)
        weights = np.array([factors.get(label, 1.0) for label in classes.tolist()], float)[places]
        weights *= 1.0 if rows["sample_weight"] is None else rows["sample_weight"]
        rows = as_sample_rows(len(y), weights)
        own = "penalty", "C", "alpha", "class_weight"
        options = {name: value for name, value in self._options().items() if name not in own}
        options |= rows | {"l1_ratio": PENALTIES.get(self.penalty, self.l1_ratio or 0.0)}
        return options, weighted_classes(y, rows), (self.penalty is not None) / weights.sum()

    def _path(self, X: Matrix, y: Array, rows: Rows, **grid: Any) -> PathResult:
        """Here an alpha is 1 / C."""
        options, classes, unit = self._problem(y, rows)
        if len(classes) > 2:
            return multinomial_path(X, y, alphas=unit * grid["alphas"], **options)
        path = logistic_path(X, y == classes[1], alphas=unit * grid["alphas"], **options)
        return replace(path, classes=classes)

    def _take(self, fit: RegressionResult, classes: Any) -> Self:
        """Take a fit's coefficients. It may have seen only some of the classes."""
        coef, intercept = np.atleast_2d(fit.coef), np.atleast_1d(fit.intercept)
        if len(classes) > len(fit.classes):
            places = np.searchsorted(classes, fit.classes)
            seen, seen_intercept = coef, intercept
            coef, intercept = np.zeros((len(classes), coef.shape[1])), np.full(len(classes), ABSENT)
            intercept[places] = 0
            coef[places[-len(seen) :]], intercept[places[-len(seen) :]] = seen, seen_intercept
        self.classes_, self.coef_, self.intercept_ = classes, coef, intercept
        self.dual_gap_, self.n_iter_ = fit.gap, np.array([max(fit.iterations, 1)])
        return self


def _judge_fold(
    scorer: Any, classes: Any, model: Any, train: Samples, test: Samples, alphas: Array
) -> tuple[Array, ...]:
    """Return the scores, the coefficients with the intercept last, and the iterations."""
    fits = [copy.copy(model)._take(fit, classes) for fit in model._path(*train, alphas=alphas)]
    weights = test.rows["sample_weight"]
    options = {} if weights is None else {"sample_weight": weights}
    idle = weights is not None and not weights.any()
    scores = [math.nan if idle else scorer(fit, test.X, test.y, **options) for fit in fits]
    coefs = [np.column_stack([fit.coef_, fit.intercept_]) for fit in fits]
    return np.array(scores), np.array(coefs), np.array([fit.n_iter_[0] for fit in fits])


class LogisticRegressionCV(Classifier, Search):
    """`LogisticRegression`, with C and l1_ratio chosen by cross-validation along paths.

    Parameters
    ----------
    Cs : int or array_like
        The values to try, or the length of a geometric grid from 1e-4 to 1e4.
    alphas : int or array_like, optional
        The same for 1 / C, as scikit-learn has it from 1.10 on. If it is given, `Cs` has no effect.
    l1_ratios : array_like, optional
    scoring : str or callable, optional
        By default accuracy.
    cv, one_standard_error, n_jobs, verbose
        As for `PathCV`. The default folds are stratified.
    refit : bool
        If False, average each fold's best coefficients.
    use_legacy_attributes : bool
        Give the attributes the shapes of scikit-learn before 1.10, or those from 1.10 on.
    penalty, class_weight, groups, ...
        As for `LogisticRegression`.

    Attributes
    ----------
    classes_, coef_, intercept_, C_, l1_ratio_, Cs_, l1_ratios_, scores_, coefs_paths_, n_iter_
        As in scikit-learn.
    alpha_, alphas_
        1 / C for the chosen value, and for all.
    coef_path_ : sparse array of shape (n_Cs, n_features)
        As for `PathCV`, at the best l1_ratio and by rising C.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from vmip.sklearn import LogisticRegressionCV
    >>> X, y = load_iris(return_X_y=True)
    >>> LogisticRegressionCV(l1_ratios=[1.0]).fit(X, y).score(X, y) > 0.95
    True
    """

    def __init__(
        self,
        *,
        Cs: ArrayLike = 10,
        alphas: ArrayLike | None = None,
        l1_ratios: ArrayLike | None = None,
        scoring: Any = None,
        cv: Any = None,
        one_standard_error: bool = False,
        n_jobs: int | None = None,
        verbose: int = 0,
        refit: bool = True,
        use_legacy_attributes: bool = True,
        penalty: str = "deprecated",
        class_weight: Any = None,
        groups: Any = None,
        group_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        solver: str = "lbfgs",
        dual: bool = False,
        intercept_scaling: float = 1.0,
        random_state: Any = None,
    ) -> None:
        self._store(locals())

    def fit(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: Any = None,
        groups: Any = None,
        **metadata: Any,
    ) -> Self:
        """Fit the model, and return it. These `groups` are of samples, and go to the splitter."""
        X, labels = self._labelled(X, y)
        data = Samples(X, labels, as_sample_rows(len(labels), sample_weight))
        models, self.Cs_ = self._models(data), self._candidates()
        classes, splits = (
            models[0]._problem(labels, data.rows)[1],
            self._splits(data, groups, metadata),
        )
        judge = partial(_judge_fold, get_scorer(self.scoring or "accuracy"), classes)
        folds = self._each_fold(judge, models, data, splits, [1 / self.Cs_] * len(models))
        scores, coefs, counts = (  # by fold, l1_ratio and C
            np.reshape(parts, (len(models), len(splits), *parts[0].shape)).swapaxes(0, 1)
            for parts in zip(*folds, strict=True)
        )
        self._scores_by_fold = scores
        self.l1_ratios_ = np.array([model.l1_ratio for model in models])
        best, least, simplest = self._curves().choices()
        self.coef_path_ = whole_path(models[best], data, alphas=1 / np.sort(self.Cs_))[1]
        if self.refit:
            C = np.sort(self.Cs_)[simplest if self.one_standard_error else least]
            ratio = self.l1_ratios_[best]
            self._adopt(models[best].set_params(C=C).fit(X, labels, **data.rows))
        else:
            by_C = scores.swapaxes(1, 2).reshape(len(splits), -1)
            places, ratios = np.divmod(by_C.argmax(axis=1), len(models))
            mean = coefs[np.arange(len(splits)), ratios, places].mean(axis=0)
            self.classes_, self.coef_, self.intercept_ = classes, mean[:, :-1], mean[:, -1]
            C, ratio = self.Cs_[places].mean(), self.l1_ratios_[ratios].mean()
        self._record(float(C), float(ratio), coefs[..., : X.shape[1] + self.fit_intercept], counts)
        return self

    def score(self, X: MatrixLike, y: ArrayLike, sample_weight: Any = None) -> float:
        """Return the score that `scoring` names."""
        options = {} if sample_weight is None else {"sample_weight": sample_weight}
        return get_scorer(self.scoring or "accuracy")(self, X, y, **options)

    def _candidates(self) -> Array:
        name, given = ("Cs", self.Cs) if self.alphas is None else ("alphas", self.alphas)
        if np.ndim(given) == 0:
            return np.logspace(-DECADES, DECADES, as_count(given, name))
        with np.errstate(divide="ignore"):
            Cs = as_vector(given, name, finite=False) ** (1 if name == "Cs" else -1)
        if not (len(Cs) and Cs.min() > 0):
            raise ValueError(f"{name} must be a count, or positive numbers")
        return Cs

    def _models(self, data: Samples) -> list[LogisticRegression]:
        """Balanced weights are those of all the data, in every fold."""
        by_ratio = self.l1_ratios is not None and self.penalty not in PENALTIES
        ratios = self.l1_ratios if by_ratio else PENALTIES.get(self.penalty, 0.0)
        factors = _class_factors(self.class_weight, data.y, data.rows)
        factors = {label: factors.get(label, 1.0) for label in np.unique(data.y).tolist()}
        models = self._variants(LogisticRegression, ratios)
        return [model.set_params(class_weight=factors) for model in models]

    def _record(self, C: float, ratio: float, coefs: Array, counts: Array) -> None:
        scores, self.alpha_, self.alphas_ = self._scores_by_fold, 1 / C, 1 / self.Cs_
        if not self.use_legacy_attributes:
            self.__dict__.update(
                C_=C, l1_ratio_=ratio, scores_=scores, coefs_paths_=coefs, n_iter_=counts
            )
            return
        # The older shapes have a key for each class, C before l1_ratio, and that only if given.
        labels = self.classes_[-len(self.coef_) :]
        scores, coefs, counts = (
            part[:, 0] if self.l1_ratios is None else part.swapaxes(1, 2)
            for part in (scores, coefs, counts)
        )
        self.C_, self.l1_ratio_ = np.full(len(labels), C), np.full(len(labels), ratio)
        self.scores_, self.n_iter_ = dict.fromkeys(labels, scores), counts[None]
        self.coefs_paths_ = dict(zip(labels, np.moveaxis(coefs, -2, 0), strict=True))

    def _curves(self) -> Curves:
        check_is_fitted(self, "Cs_")
        order = np.argsort(self.Cs_, kind="stable")
        losses = -self._scores_by_fold.transpose(1, 2, 0)[:, order]
        grids = np.tile(self.Cs_[order], (len(losses), 1))
        return Curves(grids, losses, self.l1_ratios_, "C", "held-out score, negated")
