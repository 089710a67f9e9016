"""What the regression models return."""

from dataclasses import dataclass, field
from typing import Any

from vmip._base.result import Report, Status
from vmip._base.types import Array


@dataclass(repr=False, eq=False)
class RegressionResult(Report):
    """A fitted model.

    Attributes
    ----------
    status : Status
    objective : float
    coef : ndarray
        Of shape (n_features,), or (n_tasks, n_features).
    intercept : float or ndarray
    gap : float
        The duality gap, in the objective's units: the objective is at most this far from optimal.
        For the structured models it is an estimate, and the KKT residuals are tested too.
    null_objective : float
        The objective with only an intercept. `solved` means gap ≤ tol · null_objective.
    iterations : int
        Sweeps, ADMM iterations and solves of a finish, together.
    work : dict
        Counts of what each stage did.
    history : dict or None
        With ``history=True``, an array for each number in `Progress`.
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


@dataclass(repr=False, eq=False)
class PathResult(Report):
    """A model fitted at each of several alphas.

    Attributes
    ----------
    status : Status
        "solved" if every fit was; otherwise the status of the first that was not.
    alphas : ndarray
        In the order given, or falling if they were chosen automatically.
    coefs : ndarray
        Of shape (n_alphas, n_features), or (n_alphas, n_tasks, n_features).
    intercepts, objectives, gaps, iterations : ndarray
        As in `RegressionResult`, for each alpha.
    null_objective : float
    work : dict
        Counts of what each stage did, over the whole path.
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
