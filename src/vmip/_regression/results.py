"""What the regression models return."""

import operator
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Any, overload

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.result import Report, Status
from vmip._base.types import Array, MatrixLike
from vmip._base.validate import as_entries, as_matrix
from vmip._operators.cluster.chunks import is_chunked
from vmip._regression.names import in_order
from vmip._regression.prediction import linear_scores, log_probabilities

SHOWN = 5  # coefficients, when a result is printed
_FOR_EACH_ALPHA = ("alphas", "coefs", "intercepts", "objectives", "gaps", "iterations")


class _Fitted(Report):
    family: str | None
    feature_names: tuple[str, ...] | None
    classes: Any

    def _restore(self, state: dict[str, Any]) -> None:
        """Format 1 lacks the last fields."""
        super()._restore(dict.fromkeys(item.name for item in fields(self)) | state)

    def _printed(self, rows: dict[str, Any], coef: Array) -> str:
        """Add the largest coefficients. With several rows, a feature's size is their norm."""
        sizes = coef if coef.ndim == 1 else np.linalg.norm(coef, axis=0)
        largest = np.argsort(-abs(sizes), kind="stable")[: min(np.count_nonzero(sizes), SHOWN)]
        names = [self.feature_names[j] if self.feature_names else f"x{j}" for j in largest]
        if self.classes is not None:
            rows["classes"] = self.classes
        if names:
            rows["largest" if coef.ndim == 1 else "largest norms"] = ", ".join(
                f"{name} {size:.5g}" for name, size in zip(names, sizes[largest], strict=True)
            )
        return self._table(rows)


@dataclass(repr=False, eq=False)
class RegressionResult(_Fitted):
    """A fitted model.

    Attributes
    ----------
    status : Status
    objective : float
    coef : ndarray
        Of shape (n_features,), or with a row for each task or class.
    intercept : float or ndarray
    gap : float
        The duality gap, in the objective's units: the objective is at most this far from optimal.
        For the structured models it is an estimate, and the KKT residuals are tested too.
    null_objective : float
        The objective with only an intercept; for `poisson`, less that of a perfect fit, which makes
        it half the mean null deviance. `solved` means gap ≤ tol · null_objective.
    iterations : int
        Sweeps, ADMM iterations and solves of a finish, together.
    work : dict
        Counts of what each stage did.
    history : dict or None
        With ``history=True``, an array for each number in `Progress`.
    alpha : float
    family : {"linear", "logistic", "multinomial", "poisson"}
        How a prediction follows from Xw + intercept.
    feature_names : tuple of str or None
        The names of a data frame's columns.
    classes : ndarray or None
        A classifier's labels, sorted. For `logistic`, a positive score favours the second.

    Examples
    --------
    >>> import pandas as pd, vmip
    >>> X = pd.DataFrame({"age": [1, 1, -1, -1], "dose": [1, -1, 1, -1]})
    >>> fit = vmip.lasso(X, [13.5, 12.5, 7.5, 6.5], alpha=1.0)
    >>> fit
    RegressionResult
      status     solved
      alpha      1
      objective  2.625
      gap        0
      nonzeros   1 of 2
      intercept  10
      largest    age 2
    >>> fit.predict(X)
    array([12., 12.,  8.,  8.])
    """

    status: Status
    objective: float
    coef: Array
    intercept: Any
    gap: float
    null_objective: float
    iterations: int
    work: dict[str, int] = field(default_factory=dict)
    history: dict[str, Array] | None = None
    alpha: float | None = None
    family: str | None = None
    feature_names: tuple[str, ...] | None = None
    classes: Any = None

    def predict(self, X: MatrixLike, *, offset: ArrayLike | None = None) -> Any:
        """Return the fitted response, the mean count or the likeliest label, for each row of X.

        A data frame's columns are matched by name. `offset` is for `poisson`, and by default zero.
        """
        scores = self._scores(X)
        if self.family == "poisson":
            return np.exp(
                scores + as_entries(0.0 if offset is None else offset, "offset", len(scores))
            )
        if offset is not None:
            raise TypeError("offset is for a fit by poisson")
        if self.classes is None:
            return scores
        return self.classes[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(axis=1)]

    def predict_proba(self, X: MatrixLike) -> Array:
        """Return the probability of each of `classes`, for each row of X."""
        if self.family is not None and self.classes is None:
            raise TypeError("predict_proba is for a fit by logistic or multinomial")
        scores = self._scores(X)
        return np.exp(log_probabilities(scores[:, None] if scores.ndim == 1 else scores))

    def _scores(self, X: MatrixLike) -> Array:
        if self.family is None:
            raise ValueError(
                "this result was stored before vmip recorded its family; fit again, or use "
                "X @ coef.T + intercept"
            )
        X = X if is_chunked(X) else as_matrix(in_order(X, self.feature_names), "X", single=True)
        if X.shape[1] != self.coef.shape[-1]:
            raise ValueError(f"X must have {self.coef.shape[-1]} columns, not {X.shape[1]}")
        if is_chunked(X):
            return np.asarray(X @ self.coef.T + self.intercept)
        return linear_scores(X, self.coef, self.intercept)

    def __repr__(self) -> str:
        rows = {name: getattr(self, name) for name in ("status", "alpha", "objective", "gap")}
        rows["nonzeros"] = f"{np.count_nonzero(self.coef)} of {self.coef.size}"
        return self._printed(rows | {"intercept": self.intercept}, self.coef)


@dataclass(repr=False, eq=False)
class PathResult(_Fitted):
    """A model fitted at each of several alphas.

    It is a sequence: ``path[i]`` is the `RegressionResult` at ``alphas[i]``, and a slice is a path.

    Attributes
    ----------
    status : Status
        "solved" if every fit was; otherwise the status of the first that was not.
    alphas : ndarray
        In the order given, or falling if they were chosen automatically.
    coefs : ndarray
        Of shape (n_alphas, n_features), or (n_alphas, n_tasks or n_classes, n_features).
    intercepts, objectives, gaps, iterations : ndarray
        As in `RegressionResult`, for each alpha.
    null_objective : float
    work : dict
        Counts of what each stage did, over the whole path.
    statuses : tuple of str
        The status at each alpha.
    family, feature_names, classes
        As in `RegressionResult`.

    Examples
    --------
    >>> import vmip
    >>> path = vmip.lasso_path([[1], [-1]], [14, 6], alphas=[3.0, 1.0])
    >>> len(path), path[-1].alpha, path[-1].predict([[2]])
    (2, 1.0, array([16.]))
    """

    status: Status
    alphas: Array
    coefs: Array
    intercepts: Array
    objectives: Array
    gaps: Array
    iterations: Array
    null_objective: float
    work: dict[str, int] = field(default_factory=dict)
    statuses: tuple[str, ...] | None = None
    family: str | None = None
    feature_names: tuple[str, ...] | None = None
    classes: Any = None

    def __len__(self) -> int:
        return len(self.alphas)

    def __iter__(self) -> Iterator[RegressionResult]:
        return (self[index] for index in range(len(self)))

    @overload
    def __getitem__(self, index: int) -> RegressionResult: ...
    @overload
    def __getitem__(self, index: slice) -> "PathResult": ...
    def __getitem__(self, index: Any) -> Any:
        statuses = self.statuses or (str(self.status),) * len(self)
        if isinstance(index, slice):
            parts = {name: getattr(self, name)[index] for name in _FOR_EACH_ALPHA}
            return replace(self, statuses=statuses[index], **parts)
        index = operator.index(index)
        alpha, coef, intercept, objective, gap, iterations = (
            part.copy() if part.ndim else part.item()
            for part in (getattr(self, name)[index] for name in _FOR_EACH_ALPHA)
        )
        outcome = objective, coef, intercept, gap, self.null_objective, iterations
        about = self.family, self.feature_names, self.classes
        return RegressionResult(Status(statuses[index]), *outcome, {}, None, alpha, *about)

    def predict(self, X: MatrixLike, *, offset: ArrayLike | None = None) -> Any:
        """Return each fit's predictions, with the alphas on the first axis."""
        return np.array([fit.predict(X, offset=offset) for fit in self])

    def predict_proba(self, X: MatrixLike) -> Array:
        """Return each fit's probabilities, with the alphas on the first axis."""
        return np.array([fit.predict_proba(X) for fit in self])

    def __repr__(self) -> str:
        """The largest coefficients are those at the least alpha."""
        rows = {"status": self.status, "length": len(self), "alphas": self.alphas}
        rows["nonzeros"] = np.array([np.count_nonzero(coef) for coef in self.coefs])
        return self._printed(rows, self.coefs[self.alphas.argmin()] if len(self) else np.zeros(0))
