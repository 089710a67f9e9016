"""The options of a solve, checked once at the entry point."""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from vmip._base.result import Callback
from vmip._base.types import Matrix
from vmip._base.validate import as_count, as_flag, as_number, as_positive
from vmip.metrics._base import Metric
from vmip.metrics._fixed import as_term

GOLDEN_RATIO = (1 + math.sqrt(5)) / 2
RELAXATION = 0.6  # the half step for exact steps; the same as over-relaxation by 1.6
#: These may change from one solve to the next. The others shape the set-up.
PER_SOLVE = ("tol", "max_iter", "time_limit", "callback", "verbose", "history")


class Options(NamedTuple):
    """`vmip.solve` describes each. Here None stands for "auto"."""

    tol: float = 1e-6
    max_iter: int = 100_000
    time_limit: float | None = None
    callback: Callback | None = None
    verbose: bool = False
    history: bool = False
    metric: Metric | None = None
    beta: float | None = None
    S: Matrix | None = None
    dual_step: float = 1.0
    half_step: float | None = None
    finish: bool = True
    plain: bool = False

    @classmethod
    def among(cls, arguments: Mapping[str, Any]) -> "Options":
        """Check the options among an entry point's arguments, as `locals()` gives them."""
        return DEFAULTS.updated(arguments)

    def updated(self, arguments: Mapping[str, Any]) -> "Options":
        new = self
        for name, value in arguments.items():
            if name in _CHECKS:
                old = getattr(self, name)
                if not (value is old or (type(value) is type(old) in _NUMBERS and value == old)):
                    value = _CHECKS[name](value, name)
                    new = new if value is old else new._replace(**{name: value})
        if new.half_step is not None:
            longest = min(1, 1 + new.dual_step - new.dual_step**2)
            as_number(new.half_step, "half_step", 0, longest)
        return new

    def relaxation(self, accurate: bool) -> float:
        """Return the half step, for steps that are near enough to exact or are not."""
        if self.half_step is not None:
            return self.half_step
        return RELAXATION if accurate and self.dual_step == 1 and not self.plain else 0.0

    def state(self) -> dict[str, dict[str, Any]]:
        """Return the two dictionaries that pickles hold."""
        method = self._asdict()
        return {"options": {name: method.pop(name) for name in PER_SOLVE}, "method": method}

    @classmethod
    def restored(cls, state: Mapping[str, Any]) -> "Options":
        return cls(**state["method"]).updated(state["options"])


def _is_auto(value: Any) -> bool:
    return isinstance(value, str) and value == "auto"


def _as_metric(metric: Any, name: str) -> Metric | None:
    if isinstance(metric, Metric) or _is_auto(metric):
        return None if _is_auto(metric) else metric
    raise (ValueError if isinstance(metric, str) else TypeError)(
        f'{name} must be "auto" or an instance from vmip.metrics, such as BFGS(), not {metric!r}'
    )


def _as_callback(callback: Any, name: str) -> Callback | None:
    if not (callback is None or callable(callback)):
        raise TypeError(f"{name} must be callable, not {callback!r}")
    return callback


DEFAULTS = Options()
_NUMBERS = (int, float)
_CHECKS: dict[str, Callable[[Any, str], Any]] = {
    "tol": as_number,
    "max_iter": as_count,
    "time_limit": lambda v, name: None if v is None else as_number(v, name, ends="[]"),
    "callback": _as_callback,
    "metric": _as_metric,
    "beta": lambda v, name: None if _is_auto(v) else as_positive(v, 'beta, unless it is "auto",'),
    "S": lambda v, name: None if v is None else as_term(v, name),
    "dual_step": lambda v, name: as_number(v, name, 0, GOLDEN_RATIO, "()"),
    "half_step": lambda v, name: None if _is_auto(v) else as_number(v, name, -math.inf),
    **dict.fromkeys(("verbose", "history", "finish", "plain"), as_flag),
}
