"""Callbacks, history and printing: all that watches a solve from Python."""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from vmip._base.limits import Deadline
from vmip._base.result import Report, Status, warn_if_unfinished
from vmip._base.types import Array
from vmip._base.validate import as_count, as_flag, as_number

PRINT_INTERVAL = 1.0  # seconds, unless the error falls tenfold first
BAR_WIDTH = 20
SETTINGS = ("tol", "max_iter", "time_limit", "callback", "verbose", "history")
RECORDED = ("iteration", "objective", "error", "primal_residual", "dual_residual", "gap", "beta")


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


class Monitor:
    """One solve's limits, and whoever asked to hear of its progress. It starts the clock."""

    def __init__(
        self,
        tol: float,
        max_iter: int,
        time_limit: float | None = None,
        callback: Callback | None = None,
        verbose: bool = False,
        history: bool = False,
    ) -> None:
        if not (callback is None or callable(callback)):
            raise TypeError(f"callback must be callable, not {callback!r}")
        if time_limit is not None:
            time_limit = as_number(time_limit, "time_limit", ends="[]")
        self.tol, self.max_iter = as_number(tol, "tol"), as_count(max_iter, "max_iter")
        self.deadline, self.callback = Deadline(time_limit), callback
        self.verbose = as_flag(verbose, "verbose")
        self.rows: list[list[float]] | None = [] if as_flag(history, "history") else None
        self.every_iteration = callback is not None or self.rows is not None
        self.active = self.every_iteration or self.verbose
        self.settings: dict[str, Any] = dict(
            zip(SETTINGS, (tol, max_iter, time_limit, callback, verbose, history), strict=True)
        )
        self.printed_at = 0.0
        #: For a solver whose variables are not the user's.
        self.translate: Callable[[Progress], Progress] | None = None
        self.first_error = self.printed_error = math.inf

    def again(self, changes: dict[str, Any]) -> "Monitor":
        """Return a monitor for one more solve. One that nobody hears serves again as it is."""
        if changes or self.active:
            return Monitor(**self.settings | changes)
        self.deadline.restart()
        return self

    def __call__(self, progress: Progress) -> bool:
        """Return True to stop."""
        progress = self.translate(progress) if self.translate else progress
        if self.rows is not None:
            self.rows.append([getattr(progress, name) for name in RECORDED])
        if self.verbose:
            self._print(progress)
        return self.callback is not None and bool(self.callback(progress))

    def stage(self, tol: float, max_iter: int, *, quiet: bool = True) -> "Monitor":
        """Return a monitor for one stage of the solve, on the same clock."""
        stage = copy.copy(self)
        stage.tol, stage.max_iter = tol, max_iter
        if quiet:
            stage.active = stage.every_iteration = False
        return stage

    def history(self) -> dict[str, Array] | None:
        if self.rows is None:
            return None
        columns = np.array(self.rows).reshape(-1, len(RECORDED)).T.copy()
        return dict(zip(RECORDED, columns, strict=True)) | {"iteration": columns[0].astype(int)}

    def announce(self, text: str) -> None:
        if self.verbose:
            print(f"vmip: {text}; tol {self.tol:g}", flush=True)
            print(f"{'iteration':>9} {'objective':>15} {'error':>9} {'seconds':>8}  toward tol")

    def conclude(self, status: Status, iterations: int, error: float) -> None:
        if self.verbose:
            seconds = self.deadline.seconds()
            print(f"{status} after {iterations} iterations, in {seconds:.3g} s", flush=True)
        warn_if_unfinished(status, error, self.tol)

    def _print(self, progress: Progress) -> None:
        now, error = self.deadline.seconds(), progress.error
        reached = error <= self.tol < self.printed_error
        if not (
            reached or error < self.printed_error / 10 or now > self.printed_at + PRINT_INTERVAL
        ):
            return
        if self.first_error == math.inf:
            self.first_error = error
        self.printed_at, self.printed_error = now, error
        share = float(error <= self.tol)
        if 0 < self.tol < error < self.first_error:
            share = math.log(self.first_error / error) / math.log(self.first_error / self.tol)
        bar = "#" * int(share * BAR_WIDTH)
        print(
            f"{progress.iteration:>9} {progress.objective:>15.8g} {error:>9.2e} "
            f"{now:>8.3f}  {bar:.<{BAR_WIDTH}} {share:4.0%}",
            flush=True,
        )
