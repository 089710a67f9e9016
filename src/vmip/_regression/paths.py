"""Grids of alphas, and a fit at each of them."""

import math
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.memory import require_memory
from vmip._base.result import Progress, Status
from vmip._base.types import Array
from vmip._base.validate import as_count, as_number, as_real, as_vector, as_weights
from vmip._regression.names import by_position, column_names
from vmip._regression.results import PathResult, RegressionResult
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options


class Model(Protocol):
    """A problem that keeps its last answer, for one alpha after another."""

    null_objective: float
    shape: tuple[int, ...]  # of the coefficients

    def start_from(self, warm_start: Any, alpha: float) -> None: ...

    def grid_ends(self, monitor: Monitor) -> tuple[float, float]:
        """Return the first alpha of an automatic grid, and the last one over `eps`."""

    def solve(self, alpha: float, monitor: Monitor) -> tuple[Status, float, float, int]:
        """Return the status, the objective, the gap and the iterations."""

    def error(self, gap: float) -> float:
        """Return what `tol` bounds, for the last solve and its gap."""

    def raw(self) -> Any:
        """Return the answer in a form that is cheap to take."""

    def answers(self, raws: list[Any]) -> tuple[Array, Array]:
        """Return the coefficients and the intercepts."""

    def work(self) -> dict[str, int]: ...


class Grid:
    """The alphas that a user gave, or the recipe for them."""

    def __init__(self, alphas: ArrayLike | None, n_alphas: int, eps: float) -> None:
        self.count, self.eps = as_count(n_alphas, "n_alphas"), as_number(eps, "eps", 0, 1, "(]")
        self.given = None
        if isinstance(alphas, int | np.integer):
            self.count = as_count(alphas, "alphas, as a count,")
        elif alphas is not None:
            vector = as_vector(np.atleast_1d(as_real(alphas, "alphas")), "alphas")
            self.given = as_weights(vector, "alphas")
            self.count = as_count(len(vector), "len(alphas)")

    def between(self, first: float, last: float) -> Array:
        """Return the automatic grid. Where nothing would ever enter, any alphas will do."""
        ratio = self.eps * (last / first) if first else self.eps
        return (first or np.finfo(float).resolution) * ratio ** np.linspace(0, 1, self.count)


class Run:
    """One fit or a path, as a public function's arguments describe it. It starts the clock."""

    def __init__(self, given: dict[str, Any]) -> None:
        self.names = column_names(given["X"])
        self.given = by_position(given, self.names)
        self.options, self.warm_start = Options.among(given), given.get("warm_start")
        self.monitor, self.grid, self.count = Monitor(self.options), None, 1
        if "alpha" in given:
            self.alpha = as_number(given["alpha"], "alpha")
        else:
            self.grid = Grid(given["alphas"], given["n_alphas"], given["eps"])
            self.count = self.grid.count

    def __call__(self, model: Model, family: str = "linear", classes: Any = None) -> Any:
        about = {"family": family, "feature_names": self.names, "classes": classes}
        if self.grid:
            return _follow_path(model, self.grid, self.monitor, about)
        if self.warm_start is not None:
            model.start_from(self.warm_start, self.alpha)
        return _fit_once(model, self.alpha, self.monitor, about)


def _follow_path(model: Model, grid: Grid, monitor: Monitor, about: dict[str, Any]) -> PathResult:
    """Fit from the largest alpha down. The monitor's limit on iterations is for each fit."""
    require_memory(3.0 * grid.count * math.prod(model.shape), "the path", "use fewer alphas")
    quiet = monitor.stage(monitor.tol, monitor.max_iter)
    alphas = grid.between(*model.grid_ends(quiet)) if grid.given is None else grid.given
    order = np.argsort(-alphas, kind="stable")
    overall, statuses, outcomes, raws, worst = Status.SOLVED, [], [], [], 0.0
    for alpha in alphas[order].tolist():
        status, objective, gap, iterations = model.solve(alpha, quiet)
        overall = status if overall == Status.SOLVED else overall
        statuses.append(str(status))
        outcomes.append((objective, gap, iterations))
        raws.append(model.raw())
        error = model.error(gap)
        worst = max(worst, error)
        if monitor.active and _asks_to_stop(
            monitor,
            Progress(len(raws), objective, error, gap=gap),
            f"{len(raws):>4}/{len(alphas)}  alpha {alpha:<10.4g} {status}, gap {gap:.2g}",
        ):
            overall = Status.STOPPED if len(raws) < len(alphas) else overall
            break
    done = np.argsort(order[: len(raws)])
    coefs, intercepts = model.answers([raws[index] for index in done])
    objectives, gaps, counts = np.array(outcomes)[done].T.copy()
    monitor.conclude(overall, int(counts.sum()), worst)
    return PathResult(
        overall,
        alphas[order][done],
        coefs,
        intercepts,
        objectives,
        gaps,
        counts.astype(int),
        model.null_objective,
        model.work(),
        tuple(statuses[index] for index in done),
        **about,
    )


def _asks_to_stop(monitor: Monitor, progress: Progress, line: str) -> bool:
    if monitor.verbose:
        print(line, flush=True)
    return bool(monitor.callback and monitor.callback(progress))


def _fit_once(
    model: Model, alpha: float, monitor: Monitor, about: dict[str, Any]
) -> RegressionResult:
    monitor.announce(f"alpha {alpha:g}")
    status, objective, gap, iterations = model.solve(alpha, monitor)
    coefs, intercepts = model.answers([model.raw()])
    monitor.conclude(status, iterations, model.error(gap), objective)
    return RegressionResult(
        status,
        objective,
        coefs[0],
        intercepts[0] if intercepts.ndim > 1 else float(intercepts[0]),
        gap,
        model.null_objective,
        iterations,
        model.work(),
        monitor.history(),
        alpha,
        **about,
    )
