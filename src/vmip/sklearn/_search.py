"""Cross-validation of alpha along warm-started paths."""

import sys
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import MetaEstimatorMixin, clone, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils import get_tags
from sklearn.utils.parallel import Parallel, delayed

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_flag
from vmip._regression.paths import Grid
from vmip.sklearn._base import LinearModel, LinearRegressor, PenalisedRegressor, as_fit_weights

FITTED = ("coef_", "intercept_", "dual_gap_", "n_iter_", "classes_")


def _fold_loss(
    model: Any, X: Matrix, y: Array, weights: Array | None, split: Any, alphas: Array
) -> Array:
    train, test = ((X[rows], y[rows], None if weights is None else weights[rows]) for rows in split)
    if test[2] is not None and not test[2].any():
        return np.full(len(alphas), np.nan)
    return np.average(model._held_out(train, *test[:2], alphas), axis=0, weights=test[2])


def _reported_fold_loss(report: str, *fold: Any) -> Array:
    """The job reports for itself, since not every backend returns results as they come."""
    loss = _fold_loss(*fold)
    if report:
        sys.stderr.write(report)
    return loss


class Search(LinearModel):
    """Chooses alpha, and one of several models, and then fits that model to all the data."""

    def _grid(self) -> Grid:
        return Grid(self.alphas, 100, self.eps)

    def _variants(self, kind: type[Any]) -> list[Any]:
        """Return a model with this search's parameters, for each of its `l1_ratio`."""
        names = kind().get_params().keys() & self.get_params().keys() - {"l1_ratio"}
        shared = {name: getattr(self, name) for name in names}
        return [kind(l1_ratio=ratio, **shared) for ratio in np.ravel(self.l1_ratio).tolist()]

    def _search(
        self, models: list[Any], X: Matrix, y: Array, sample_weight: Any, groups: Any
    ) -> tuple[Any, Array]:
        """Set the fitted attributes. Returns the model, and losses by model, alpha and fold."""
        weights, grid = as_fit_weights(sample_weight, len(y)), self._grid()
        cautious = as_flag(self.one_standard_error, "one_standard_error")
        if grid.given is None:
            tops = [model._largest_alpha(X, y, weights) for model in models]
            alphas = np.array([grid.between(top, top) for top in tops])
        else:
            alphas = np.tile(np.sort(grid.given)[::-1], (len(models), 1))
        splits = list(check_cv(self.cv, y, classifier=is_classifier(self)).split(X, y, groups))
        jobs = [
            (model, X, y, weights, split, own)
            for model, own in zip(models, alphas, strict=True)
            for split in splits
        ]
        report = f"vmip: finished path {{}} of {len(jobs)}\n" if self.verbose else ""
        folds = Parallel(self.n_jobs, prefer="threads")(
            delayed(_reported_fold_loss)(report.format(number), *job)
            for number, job in enumerate(jobs, 1)
        )
        losses = np.reshape(folds, (len(models), len(splits), -1)).transpose(0, 2, 1)

        best, index = _choose(losses, cautious)
        self.alpha_ = float(alphas[best, index])
        self.alphas_ = alphas if grid.given is None and len(models) > 1 else alphas[0]
        model = models[best].set_params(alpha=self.alpha_).fit(X, y, sample_weight=weights)
        self.__dict__.update(
            {name: getattr(model, name) for name in FITTED if hasattr(model, name)}
        )
        return model, losses


def _choose(losses: Array, cautious: bool) -> tuple[int, int]:
    """Return the best model and alpha, or the largest alpha within one standard error of it."""
    losses = losses[..., ~np.isnan(losses[0, 0])]  # folds with no weight say nothing
    means, folds = losses.mean(axis=2), losses.shape[2]
    best, index = np.unravel_index(means.argmin(), means.shape)
    if cautious and folds > 1:
        error = losses[best, index].std(ddof=1) / np.sqrt(folds)
        index = np.argmax(means[best] <= means[best, index] + error)
    return int(best), int(index)


class PathCV(MetaEstimatorMixin, LinearRegressor, Search):
    """Any regressor of `vmip.sklearn`, with alpha chosen by cross-validation.

    Each fold is one warm-started path. A held-out sample is judged by the model's own loss.

    Parameters
    ----------
    estimator : estimator
        Its `alpha` is ignored.
    alphas : int or array_like
        The alphas to try, or the length of a geometric grid from the largest useful one.
    eps : float
        That grid's last alpha over its first.
    cv : int, splitter or iterable, optional
        As in scikit-learn; by default five folds.
    one_standard_error : bool
        Choose the largest alpha whose loss is within one standard error of the least.
    n_jobs : int, optional
        The number of threads.
    verbose : bool
        Report each finished path on standard error.

    Attributes
    ----------
    alpha_ : float
    alphas_ : ndarray
    loss_path_ : ndarray of shape (n_alphas, n_folds)
    estimator_ : estimator
        Fitted to all the data, at `alpha_`.
    coef_, intercept_, dual_gap_, n_iter_
        Those of `estimator_`.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from vmip.sklearn import GroupLasso, PathCV
    >>> search = PathCV(GroupLasso(groups=2), alphas=20).fit(*load_diabetes(return_X_y=True))
    >>> search.loss_path_.shape
    (20, 5)
    """

    def __init__(
        self,
        estimator: Any,
        *,
        alphas: ArrayLike = 100,
        eps: float = 1e-3,
        cv: Any = None,
        one_standard_error: bool = False,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self._store(locals())

    def fit(
        self, X: MatrixLike, y: ArrayLike, sample_weight: Any = None, groups: Any = None
    ) -> Self:
        """Fit the model, and return it. `groups` goes to the splitter."""
        if not isinstance(self.estimator, PenalisedRegressor):
            raise TypeError("estimator must be a regressor from vmip.sklearn that has an alpha")
        multiple = not get_tags(self.estimator).target_tags.single_output
        X, targets = self._validated(X, y, y_numeric=True, multi_output=multiple)
        models = [clone(self.estimator)]
        self.estimator_, (self.loss_path_,) = self._search(
            models, X, targets, sample_weight, groups
        )
        return self
