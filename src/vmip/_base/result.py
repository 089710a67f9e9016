"""What a solve returns, and what it tells a callback."""

import enum
import math
import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

import numpy as np

from vmip._base.storage import Stored, brief
from vmip._base.types import Array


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
    Status.MAX_ITER: "ran out of iterations; raise max_iter",
    Status.TIME_LIMIT: "ran out of time; raise time_limit",
    Status.NUMERICAL_ERROR: "was stopped by rounding error or overflow; centre or rescale the data",
}
_NO_NUMBERS = "met NaN or overflow; check the data, and what your own functions return"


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
    warnings.warn(f"vmip {_advice(status, error, tol)}", category, stacklevel=level)


def _advice(status: Status, error: float, tol: float) -> str:
    if not math.isfinite(error):
        return _NO_NUMBERS if status is Status.NUMERICAL_ERROR else _ADVICE[status]
    if error <= tol:  # the solve ended between two tests
        return _ADVICE[status]
    digits = next(digits for digits in range(2, 18) if f"{error:.{digits}g}" != f"{tol:.{digits}g}")
    return (
        f"{_ADVICE[status]}, or raise tol "
        f"(the error is {error:.{digits}g}, and tol is {tol:.{digits}g})"
    )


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
        return self._table({item.name: getattr(self, item.name) for item in fields(self)})

    def _table(self, rows: dict[str, Any]) -> str:
        names = [name for name, value in rows.items() if value is not None]
        lines = [f"  {name:<{max(map(len, names))}}  {_show(rows[name])}" for name in names]
        return "\n".join([type(self).__name__, *lines])


def _show(value: Any) -> str:
    if isinstance(value, np.ndarray) and value.ndim == 1:
        return np.array2string(value, precision=5, threshold=6, edgeitems=2, max_line_width=200)
    if isinstance(value, dict):
        shown = (
            f"{k}={v}" if np.ndim(v) == 0 else k
            for k, v in value.items()
            if isinstance(v, str) or np.any(v)
        )
        return ", ".join(shown)
    if isinstance(value, list):
        return f"[{', '.join(map(brief, value))}]"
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
        The largest entry of each KKT residual, relative to its own size. `tol` bounds them.
    gap : float
        An estimate of the duality gap, in the objective's units.
    beta : float
        The penalty at the end: the geometric mean, if each row has its own.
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


@dataclass(repr=False, eq=False)
class Progress(Report):
    """What a callback is told after each iteration. It stops the solve by returning True.

    Attributes
    ----------
    iteration : int
        Counted from 1.
    objective : float
    error : float
        What `tol` bounds.
    primal_residual, dual_residual, gap, beta : float
        As in `Result`; NaN where a model has no such number.
    x, y, multiplier : ndarray or None
        Copies of the iterate. A model puts its own variables in x.
    """

    iteration: int
    objective: float
    error: float
    primal_residual: float = math.nan
    dual_residual: float = math.nan
    gap: float = math.nan
    beta: float = math.nan
    x: Array | None = None
    y: Array | None = None
    multiplier: Array | None = None


Callback = Callable[[Progress], Any]
