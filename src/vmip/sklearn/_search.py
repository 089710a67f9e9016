"""Cross-validation of alpha along warm-started paths."""

import sys
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from sklearn import get_config
from sklearn.base import MetaEstimatorMixin, clone, is_classifier
from sklearn.model_selection import check_cv
from sklearn.utils import get_tags
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping, process_routing
from sklearn.utils.parallel import Parallel, delayed
from sklearn.utils.validation import check_is_fitted, has_fit_parameter

from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_flag
from vmip._regression.names import by_position
from vmip._regression.paths import Grid
from vmip._regression.prediction import feature_sizes
from vmip._regression.validation import Curves
from vmip.sklearn._base import (
    LinearModel,
    LinearRegressor,
    NamesItsPenalty,
    PenalisedRegressor,
    Rows,
    as_sample_rows,
)

FITTED = ("coef_", "intercept_", "dual_gap_", "n_iter_", "classes_")


class Samples(NamedTuple):
    X: Matrix
    y: Array
    rows: Rows

    def part(self, chosen: Any) -> "Samples":
        rows = {name: None if v is None else v[chosen] for name, v in self.rows.items()}
        return Samples(self.X[chosen], self.y[chosen], rows)


def whole_path(model: Any, data: Samples, **grid: Any) -> tuple[Array, Matrix]:
    """Return the alphas, and the size of each feature's coefficients at each of them."""
    path = model._path(*data, **grid)
    return path.alphas, sparse.csr_array(feature_sizes(path.coefs))


def _fold_loss(model: Any, train: Samples, test: Samples, alphas: Array) -> Array:
    weights = test.rows["sample_weight"]
    if weights is not None and not weights.any():
        return np.full(len(alphas), np.nan)
    losses = model._held_out(model._path(*train, alphas=alphas), *test)
    return np.average(losses, axis=0, weights=weights)


def _run_fold(
    judge: Callable[..., Any], model: Any, data: Samples, split: Any, alphas: Array, report: str
) -> Any:
    """The job reports for itself, since not every backend returns results as they come."""
    outcome = judge(model, *map(data.part, split), alphas)
    if report:
        sys.stderr.write(report)
    return outcome


class Search(LinearModel):
    """Chooses alpha, and one of several models, and then fits that model to all the data."""

    __metadata_request__fit: ClassVar[dict[str, Any]] = {"groups": False}  # the splitter asks

    def get_metadata_routing(self) -> Any:
        """Say that `fit` passes metadata on to the splitter."""
        mapping = MethodMapping().add(caller="fit", callee="split")
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        return router.add(splitter=check_cv(self.cv), method_mapping=mapping)

    def _splits(self, data: Samples, groups: Any, metadata: dict[str, Any]) -> list[Any]:
        splitter = check_cv(self.cv, data.y, classifier=is_classifier(self))
        if get_config()["enable_metadata_routing"]:
            metadata = metadata if groups is None else metadata | {"groups": groups}
            metadata = process_routing(self, "fit", **metadata).splitter.split
        elif metadata:
            raise TypeError(
                f"{type(self).__name__}.fit takes {min(metadata)!r} only with metadata routing on"
            )
        else:
            metadata = {"groups": groups}
        return list(splitter.split(data.X, data.y, **metadata))

    def _grid(self) -> Grid:
        return Grid(self.alphas, 100, self.eps)

    def _variants(self, kind: type[Any], ratios: Any) -> list[Any]:
        """Return a model with this search's parameters, for each l1_ratio."""
        names = kind().get_params().keys() & self.get_params().keys() - {"l1_ratio", "verbose"}
        shared = by_position({name: getattr(self, name) for name in names}, self._names())
        return [kind(l1_ratio=ratio, **shared) for ratio in np.ravel(ratios).tolist()]

    def _each_fold(
        self, judge: Callable[..., Any], models: list[Any], data: Samples, splits: Any, grids: Any
    ) -> list[Any]:
        """Return judge(model, train, test, alphas), for each split of one model after another."""
        jobs = [
            (model, data, split, alphas)
            for model, alphas in zip(models, grids, strict=True)
            for split in splits
        ]
        report = f"vmip: finished path {{}} of {len(jobs)}\n" if self.verbose else ""
        return Parallel(self.n_jobs, prefer="threads")(
            delayed(_run_fold)(judge, *job, report.format(number))
            for number, job in enumerate(jobs, 1)
        )

    def _search(self, models: list[Any], data: Samples, splits: list[Any]) -> tuple[Any, Array]:
        """Set the fitted attributes. Returns the model, and losses by model, alpha and fold."""
        cautious, grid = as_flag(self.one_standard_error, "one_standard_error"), self._grid()
        given = grid.count if grid.given is None else np.sort(grid.given)[::-1]
        paths = Parallel(self.n_jobs, prefer="threads")(
            delayed(whole_path)(model, data, alphas=given, eps=grid.eps) for model in models
        )
        alphas = np.array([own for own, _ in paths])
        folds = self._each_fold(_fold_loss, models, data, splits, alphas)
        losses = np.reshape(folds, (len(models), len(splits), -1)).transpose(0, 2, 1)

        best, least, simplest = Curves(alphas, losses).choices()
        self.alpha_ = float(alphas[best, simplest if cautious else least])
        self.alphas_ = alphas if grid.given is None and len(models) > 1 else alphas[0]
        self.coef_path_ = paths[best][1]
        model = models[best].set_params(alpha=self.alpha_).fit(data.X, data.y, **data.rows)
        self._adopt(model)
        return model, losses

    def _adopt(self, model: Any) -> None:
        self.__dict__.update(
            {name: getattr(model, name) for name in FITTED if hasattr(model, name)}
        )

    def _curves(self) -> Curves:
        """Return what the plots show."""
        return Curves.of(self)


class PathCV(MetaEstimatorMixin, NamesItsPenalty, LinearRegressor, Search):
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
    coef_path_ : sparse array of shape (n_alphas, n_features)
        The path on all the data. With several tasks or classes, it holds each feature's norm.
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
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: Any = None,
        groups: Any = None,
        offset: ArrayLike | None = None,
        **metadata: Any,
    ) -> Self:
        """Fit the model, and return it. `groups` is for the splitter, `offset` for the model."""
        if not isinstance(self.estimator, PenalisedRegressor):
            raise TypeError("estimator must be a regressor from vmip.sklearn that has an alpha")
        if offset is not None and not has_fit_parameter(self.estimator, "offset"):
            raise TypeError("offset is for a PoissonRegressor")
        multiple = not get_tags(self.estimator).target_tags.single_output
        X, targets = self._validated(X, y, y_numeric=True, multi_output=multiple)
        data, model = (
            Samples(X, targets, as_sample_rows(len(targets), sample_weight, offset)),
            clone(self.estimator),
        )
        models = [model.set_params(**by_position(model.get_params(), self._names()))]
        self.estimator_, (self.loss_path_,) = self._search(
            models, data, self._splits(data, groups, metadata)
        )
        return self

    def predict(self, X: MatrixLike, offset: ArrayLike | None = None) -> Array:
        """Return the predictions of `estimator_`. `offset` is for `PoissonRegressor`."""
        check_is_fitted(self, "coef_")
        options = {} if offset is None else {"offset": offset}
        return self.estimator_.predict(self._validated(X, reset=False), **options)

    def score(
        self,
        X: MatrixLike,
        y: ArrayLike,
        sample_weight: Any = None,
        offset: ArrayLike | None = None,
    ) -> float:
        """Return the score of `estimator_`. `offset` is for `PoissonRegressor`."""
        check_is_fitted(self, "coef_")
        options = {} if offset is None else {"offset": offset}
        return self.estimator_.score(self._validated(X, reset=False), y, sample_weight, **options)

    def _is_sparse(self) -> bool:
        return "Lasso" in type(self.estimator).__name__ or self.estimator._is_sparse()
