"""Callbacks, history and printing: all that watches a solve from Python."""

import copy
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vmip._base.limits import Deadline, Limits
from vmip._base.result import Callback, Progress, Status, warn_if_unfinished
from vmip._base.signatures import UNCHANGED
from vmip._base.types import Array
from vmip._solver.options import PER_SOLVE, Options

PRINT_INTERVAL = 1.0  # seconds, unless the error falls tenfold first
BAR_WIDTH = 20
RECORDED = ("iteration", "objective", "error", "primal_residual", "dual_residual", "gap", "beta")

Translation = Callable[[Progress], Progress]


class Monitor:
    """One solve's limits, and whoever asked to hear of its progress. It starts the clock."""

    def __init__(self, options: Options) -> None:
        self.options, self.tol, self.max_iter = options, options.tol, options.max_iter
        self.deadline, self.callback = Deadline(options.time_limit), options.callback
        self.verbose = options.verbose
        self._rows: list[list[float]] | None = [] if options.history else None
        self._every_iteration = self.callback is not None or options.history
        self.active = self._every_iteration or self.verbose
        self._last_row: list[str] = []  # shared with this monitor's copies
        self._translations: tuple[Translation, ...] = ()
        self._printed_at, self._first_error, self._printed_error = 0.0, math.inf, math.inf

    def again(self, *given: Any) -> "Monitor":
        """Return a monitor for one more solve, given the options in `PER_SOLVE` or UNCHANGED."""
        tol, max_iter, time_limit, callback, verbose, history = given
        same = tol is max_iter is time_limit is callback is verbose is history is UNCHANGED
        if self.active or not same:
            pairs = zip(PER_SOLVE, given, strict=True)
            return Monitor(self.options.updated({k: v for k, v in pairs if v is not UNCHANGED}))
        self.deadline.restart()  # one that nobody hears can serve again as it is
        return self

    def _with(self, **attributes: Any) -> "Monitor":
        other = copy.copy(self)
        vars(other).update(attributes)
        return other

    def stage(self, tol: float, max_iter: int, *, quiet: bool = True) -> "Monitor":
        """Return a monitor for one stage of the solve, on the same clock."""
        return self._with(tol=tol, max_iter=max_iter, active=self.active and not quiet)

    def translated(self, translate: Translation, callback: Callback | None = None) -> "Monitor":
        """Return a monitor for a solver whose variables are not the user's."""
        if not self.active:
            return self
        translations = translate, *self._translations
        return self._with(_translations=translations, callback=callback or self.callback)

    def limits(self, describe: Callable[[], Progress], max_iter: int | None = None) -> Limits:
        """Return the limits for a compiled loop, whose progress `describe` gives."""
        max_iter = self.max_iter if max_iter is None else min(max_iter, self.max_iter)
        observer = (lambda: self(describe())) if self.active else None
        return Limits(self.tol, max_iter, self.deadline, observer, self._every_iteration)

    def __call__(self, progress: Progress) -> bool:
        """Return True to stop."""
        for translate in self._translations:
            progress = translate(progress)
        if self._rows is not None:
            self._rows.append([getattr(progress, name) for name in RECORDED])
        if self.verbose:
            self._print(progress)
        return self.callback is not None and bool(self.callback(progress))

    def history(self) -> dict[str, Array] | None:
        if self._rows is None:
            return None
        columns = np.array(self._rows).reshape(-1, len(RECORDED)).T.copy()
        return dict(zip(RECORDED, columns, strict=True)) | {"iteration": columns[0].astype(int)}

    def announce(self, text: str) -> None:
        if self.verbose:
            print(f"vmip: {text}; tol {self.tol:g}", flush=True)
            print(f"{'iteration':>9} {'objective':>15} {'error':>9} {'seconds':>8}  toward tol")

    def conclude(
        self, status: Status, iterations: int, error: float, objective: float | None = None
    ) -> None:
        """With the answer's objective, the table ends in a row for the answer."""
        if self.verbose:
            if objective is not None and self._last_row != [_row(iterations, objective, error)]:
                self._print_row(Progress(iterations, objective, error))
            seconds = self.deadline.seconds()
            print(f"{status} after {iterations} iterations, in {seconds:.3g} s", flush=True)
        warn_if_unfinished(status, error, self.tol)

    def _print(self, progress: Progress) -> None:
        now, error = self.deadline.seconds(), progress.error
        reached = error <= self.tol < self._printed_error
        if reached or error < self._printed_error / 10 or now > self._printed_at + PRINT_INTERVAL:
            self._print_row(progress)

    def _print_row(self, progress: Progress) -> None:
        now, error = self.deadline.seconds(), progress.error
        self._last_row[:] = [_row(progress.iteration, progress.objective, error)]
        if self._first_error == math.inf:
            self._first_error = error
        self._printed_at, self._printed_error = now, error
        share = float(error <= self.tol)
        if 0 < self.tol < error < self._first_error:
            share = math.log(self._first_error / error) / math.log(self._first_error / self.tol)
        bar = "#" * int(share * BAR_WIDTH)
        print(
            f"{self._last_row[0]} {now:>8.3f}  {bar:.<{BAR_WIDTH}} {share:4.0%}",
            flush=True,
        )


def _row(iteration: int, objective: float, error: float) -> str:
    return f"{iteration:>9} {objective:>15.8g} {error:>9.2e}"
