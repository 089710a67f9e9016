"""What a solve returns."""

import enum
import sys
import warnings
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from vmip._storage import Stored, brief
from vmip._types import Array


class ConvergenceWarning(UserWarning):
    """A solve ended without reaching its tolerance."""


class Status(enum.StrEnum):
    """How a solve ended. Each member equals its name in lower case.

    Examples
    --------
    >>> import vmip
    >>> vmip.Status.SOLVED == "solved"
    True
    """

    SOLVED = "solved"
    MAX_ITER = "max_iter"
    TIME_LIMIT = "time_limit"
    STOPPED = "stopped"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    NUMERICAL_ERROR = "numerical_error"

    def __repr__(self) -> str:
        return repr(self.value)


SOLVED = Status.SOLVED
#: After these, the point is a sound start for the next solve.
RESUMABLE = frozenset({Status.SOLVED, Status.MAX_ITER, Status.TIME_LIMIT, Status.STOPPED})
CERTIFIED = frozenset({Status.INFEASIBLE, Status.UNBOUNDED})
_BY_CODE = dict(enumerate(Status, start=1))
_ADVICE = {
    Status.MAX_ITER: "ran out of iterations; raise max_iter or tol",
    Status.TIME_LIMIT: "ran out of time; raise time_limit or tol",
    Status.NUMERICAL_ERROR: "met NaN, overflow or rounding error; check the data, or raise tol",
}


def status_of(code: int) -> Status:
    """Translate a code of the compiled loops."""
    return _BY_CODE[code]


def warn_if_unfinished(status: Status, error: float, tol: float) -> None:
    if status not in _ADVICE:
        return
    level, frame, category = 1, sys._getframe(), ConvergenceWarning
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("vmip."):
        category = frame.f_globals.get("CONVERGENCE_WARNING", category)  # an extra's own subclass
        level, frame = level + 1, frame.f_back
    message = f"vmip {_ADVICE[status]} (the error is {error:.2g}, and tol is {tol:.2g})"
    warnings.warn(message, category, stacklevel=level)


@dataclass(repr=False, eq=False)
class Report(Stored):
    """A record that prints one field a line."""

    def _state(self) -> dict[str, Any]:
        return {name: str(v) if isinstance(v, Status) else v for name, v in vars(self).items()}

    def _restore(self, state: dict[str, Any]) -> None:
        super()._restore(state)
        if "status" in state:
            self.status = Status(state["status"])

    def __repr__(self) -> str:
        names = [item.name for item in fields(self) if getattr(self, item.name) is not None]
        lines = [
            f"  {name:<{max(map(len, names))}}  {_show(getattr(self, name))}" for name in names
        ]
        return "\n".join([type(self).__name__, *lines])


def _show(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return np.array2string(value, precision=5, threshold=6, edgeitems=2, max_line_width=200)
    if isinstance(value, dict):
        shown = (f"{k}={v}" if np.ndim(v) == 0 else k for k, v in value.items() if np.any(v))
        return ", ".join(shown)
    if isinstance(value, float):
        return f"{value:.8g}"
    return str(value) if isinstance(value, str) else brief(value)


@dataclass(repr=False, eq=False)
class Result(Report):
    """The outcome of `solve`.

    Attributes
    ----------
    status : Status
    objective : float
        f(x) + g(y).
    x, y, multiplier : ndarray
        The solution and λ, or else the best point seen (the last one with ``plain=True``).
    iterations : int
    primal_residual, dual_residual : float
        The relative KKT residuals, which `tol` bounds.
    gap : float
        |ξᵀx + ηᵀy − λᵀb| for the steps' subgradients ξ and η. It estimates the objective's error.
    beta : float
        The penalty at the end.
    metric : str
        The name of the metric that was used.
    work : dict
        Counts of what each stage did. ``products`` are those with the user's matrices and their
        transposes; set-up counts toward a solver's first result.
    history : dict or None
        With ``history=True``, an array for each number in `Progress`, one entry an iteration.
    """

    status: Status
    objective: float
    x: Array
    y: Array
    multiplier: Array
    iterations: int
    primal_residual: float
    dual_residual: float
    gap: float
    beta: float
    metric: str
    work: dict[str, int] = field(default_factory=dict)
    history: dict[str, Array] | None = None
