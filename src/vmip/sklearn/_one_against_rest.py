"""Sparse logistic regression, one class against the rest."""

from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._models.sparse import logistic, logistic_path
from vmip._regression.prediction import log_probabilities
from vmip._regression.results import PathResult
from vmip.sklearn._base import NamesItsPenalty, Penalised, Rows, as_sample_rows, path_scores
from vmip.sklearn._classifier import Classifier, weighted_classes
from vmip.sklearn._search import Samples, Search


def _targets(y: Array, classes: Any) -> list[Array]:
    return [y == label for label in (classes[1:] if len(classes) == 2 else classes)]


class _AgainstTheRest(Classifier, NamesItsPenalty):
    @staticmethod
    def _log_probabilities(scores: Array) -> Array:
        return log_probabilities(scores if scores.shape[-1] == 1 else special.log_expit(scores))

    def _is_sparse(self) -> bool:
        return getattr(self, "l1_ratio_", self.l1_ratio) != 0 or self.groups is not None


class SparseLogisticRegression(_AgainstTheRest, Penalised):
    """Minimize mean(log(1 + exp(−y (Xw + b)))) + alpha · penalty(w).

    More than two classes are fitted one against the rest, and their probabilities normalised.
    `LogisticRegression` fits them together.

    Parameters
    ----------
    alpha, l1_ratio, groups, group_weights, fit_intercept, penalty_weights, positive, tol, max_iter
        As for `vmip.logistic`.
    warm_start : bool
        Start from the last fit.

    Attributes
    ----------
    classes_ : ndarray
    coef_ : ndarray of shape (1, n_features) or (n_classes, n_features)
    intercept_, dual_gap_, n_iter_ : ndarray
        One for each row of `coef_`.

    Examples
    --------
    >>> from vmip.sklearn import SparseLogisticRegression
    >>> model = SparseLogisticRegression(alpha=0.25).fit([[1], [-1]], ["yes", "no"])
    >>> model.predict_proba([[1]]).round(3)
    array([[0.25, 0.75]])
    """

    _function, _path_function = logistic, logistic_path

    def __init__(
        self,
        alpha: float = 0.01,
        *,
        l1_ratio: float | None = None,
        groups: Any = None,
        group_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-10,
        max_iter: int = 100_000,
        warm_start: bool = False,
    ) -> None:
        self._store(locals())

    def fit(self, X: MatrixLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        """Fit the model, and return it."""
        X, labels = self._labelled(X, y)
        rows = as_sample_rows(len(labels), sample_weight)
        targets = _targets(labels, classes := weighted_classes(labels, rows))
        starts = self._starts(len(targets), X.shape[1:])
        fits = [self._fit_one(X, t, rows, w) for t, w in zip(targets, starts, strict=True)]
        self.classes_, self.coef_ = classes, np.array([fit.coef for fit in fits])
        self.intercept_ = np.array([fit.intercept for fit in fits])
        self.dual_gap_ = np.array([fit.gap for fit in fits])
        self.n_iter_ = np.array([max(fit.iterations, 1) for fit in fits])
        return self

    def _path(self, X: Matrix, y: Array, rows: Rows, **grid: Any) -> PathResult:
        """Join the classes' paths, on the grid of the class whose own starts highest."""
        targets = _targets(y, classes := weighted_classes(y, rows))
        fit, first = super()._path, 0
        if len(targets) > 1 and np.ndim(grid["alphas"]) == 0:
            first = int(np.argmax([fit(X, t, rows, alphas=1).alphas[0] for t in targets]))
        path = fit(X, targets[first], rows, **grid)
        paths = [
            path if k == first else fit(X, t, rows, alphas=path.alphas)
            for k, t in enumerate(targets)
        ]
        coefs, intercepts = (
            np.stack([getattr(p, name) for p in paths], 1) for name in ("coefs", "intercepts")
        )
        return replace(path, coefs=coefs, intercepts=intercepts, classes=classes)

    def _held_out(self, path: PathResult, X: Matrix, y: Array, rows: Rows) -> Array:
        """Return each held-out sample's log-loss; 0 if its class was not in the training set."""
        logarithms = self._log_probabilities(path_scores(path, X))
        return -np.einsum("iak,ik->ia", logarithms, y[:, None] == path.classes)


class SparseLogisticRegressionCV(_AgainstTheRest, Search):
    """`SparseLogisticRegression`, with alpha and l1_ratio chosen by the held-out log-loss.

    Parameters
    ----------
    l1_ratio : float or sequence of float, optional
    alphas, eps, cv, one_standard_error, n_jobs, verbose
        As for `PathCV`. The default folds are stratified.
    groups, group_weights, fit_intercept, penalty_weights, positive, tol, max_iter
        As for `SparseLogisticRegression`.

    Attributes
    ----------
    alpha_, l1_ratio_ : float
    alphas_ : ndarray
    loss_path_ : ndarray of shape (n_alphas, n_folds) or (n_l1_ratios, n_alphas, n_folds)
    coef_path_ : sparse array
        As for `PathCV`, at `l1_ratio_`.
    classes_, coef_, intercept_, dual_gap_, n_iter_
        Of the fit to all the data.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from vmip.sklearn import SparseLogisticRegressionCV
    >>> X, y = load_iris(return_X_y=True)
    >>> SparseLogisticRegressionCV(alphas=10).fit(X, y).score(X, y) > 0.9
    True
    """

    def __init__(
        self,
        *,
        l1_ratio: ArrayLike | None = None,
        alphas: ArrayLike = 30,
        eps: float = 1e-3,
        cv: Any = None,
        one_standard_error: bool = False,
        n_jobs: int | None = None,
        verbose: bool = False,
        groups: Any = None,
        group_weights: ArrayLike | None = None,
        fit_intercept: bool = True,
        penalty_weights: ArrayLike | None = None,
        positive: bool = False,
        tol: float = 1e-10,
        max_iter: int = 100_000,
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
        models = self._variants(SparseLogisticRegression, self.l1_ratio)
        model, losses = self._search(models, data, self._splits(data, groups, metadata))
        self.l1_ratio_, self.loss_path_ = model.l1_ratio, losses if len(models) > 1 else losses[0]
        return self
