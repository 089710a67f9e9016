"""Sparse logistic regression, one class against the rest."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._models.sparse import logistic, logistic_path
from vmip.sklearn._base import LinearModel, Penalised, as_fit_weights
from vmip.sklearn._search import Search


def _log_probabilities(scores: Array) -> Array:
    """Turn scores, one on the last axis for each fit, into log-probabilities of the classes."""
    if scores.shape[-1] == 1:
        return special.log_expit(np.concatenate([-scores, scores], axis=-1))
    return special.log_softmax(special.log_expit(scores), axis=-1)


def _classes(y: Array, weights: Array | None) -> tuple[Array, list[Array]]:
    """Return the classes that have weight, and the binary targets of the fits."""
    classes = np.unique(y if weights is None else y[weights > 0])
    if len(classes) < 2:
        raise ValueError(
            f"y must have two classes or more with a sample weight above zero, not {len(classes)} "
            "class"
        )
    return classes, [y == label for label in (classes[1:] if len(classes) == 2 else classes)]


class _Classifier(ClassifierMixin, LinearModel):
    def _labelled(self, X: MatrixLike, y: ArrayLike) -> tuple[Matrix, Array]:
        X, labels = self._validated(X, y)
        check_classification_targets(labels)
        return X, labels

    def decision_function(self, X: MatrixLike) -> Array:
        """Return the log-odds of the second of two classes, or of each class against the rest."""
        scores = self._scores(X)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict_log_proba(self, X: MatrixLike) -> Array:
        """Return the log-probability of each of `classes_`."""
        return _log_probabilities(self._scores(X))

    def predict_proba(self, X: MatrixLike) -> Array:
        """Return the probability of each of `classes_`."""
        return np.exp(self.predict_log_proba(X))

    def predict(self, X: MatrixLike) -> Array:
        """Return the likeliest class."""
        scores = self.decision_function(X)
        return self.classes_[
            (scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)
        ]


class SparseLogisticRegression(_Classifier, Penalised):
    """Minimize mean(log(1 + exp(−y (Xw + b)))) + alpha · penalty(w).

    More than two classes are fitted one against the rest, and their probabilities normalised.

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
        weights = as_fit_weights(sample_weight, len(labels))
        classes, targets = _classes(labels, weights)
        starts = self._starts(len(targets), X.shape[1:])
        fits = [self._fit_one(X, t, weights, w) for t, w in zip(targets, starts, strict=True)]
        self.classes_, self.coef_ = classes, np.array([fit.coef for fit in fits])
        self.intercept_ = np.array([fit.intercept for fit in fits])
        self.dual_gap_ = np.array([fit.gap for fit in fits])
        self.n_iter_ = np.array([max(fit.iterations, 1) for fit in fits])
        return self

    def _largest_alpha(self, X: Matrix, y: Array, weights: Array | None) -> float:
        return max(Penalised._largest_alpha(self, X, t, weights) for t in _classes(y, weights)[1])

    def _held_out(self, train: tuple[Any, ...], X: Matrix, y: Array, alphas: Array) -> Array:
        """Return each held-out sample's log-loss; 0 if its class was not in the training set."""
        classes, targets = _classes(*train[1:])
        paths = [self._path(train[0], target, train[2], alphas=alphas) for target in targets]
        scores = np.stack([X @ path.coefs.T + path.intercepts for path in paths], axis=-1)
        return -np.einsum("iak,ik->ia", _log_probabilities(scores), y[:, None] == classes)


class SparseLogisticRegressionCV(_Classifier, Search):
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
        self, X: MatrixLike, y: ArrayLike, sample_weight: Any = None, groups: Any = None
    ) -> Self:
        """Fit the model, and return it. These `groups` are of samples, and go to the splitter."""
        X, labels = self._labelled(X, y)
        models = self._variants(SparseLogisticRegression)
        model, losses = self._search(models, X, labels, sample_weight, groups)
        self.l1_ratio_, self.loss_path_ = model.l1_ratio, losses if len(models) > 1 else losses[0]
        return self
