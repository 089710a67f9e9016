"""Regression on a cluster. Tall least squares comes home as a small problem of the same optimum.

For the rest, ADMM runs here with the L-BFGS metric, and each y-step is one round trip.
"""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from vmip._base.result import Progress, Status
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks
from vmip._kernels.callback import CalledFunction
from vmip._kernels.separable import DiagonalQuadratic
from vmip._kernels.smooth import QuadraticForm
from vmip._operators.base import Diagonal
from vmip._operators.cluster.chunks import Chunks
from vmip._operators.cluster.moments import survey
from vmip._operators.matrices import Callback
from vmip._operators.routines import as_routine
from vmip._regression.admm import group_norms
from vmip._regression.criterion import RemoteGap
from vmip._regression.data import as_start
from vmip._regression.model import FREE_TOLERANCE, HUGE_ALPHA
from vmip._regression.paths import Model
from vmip._regression.remote_losses import Evaluation, RemoteLoss
from vmip._regression.terms import Terms
from vmip._solver.assembly import Assembly
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.problem import CompiledProblem
from vmip.metrics import LBFGS

MEMORY = 30  # steps; a round trip costs far more than any of them
FIRST_BETA = 0.3  # times the loss's curvature, for columns of norm 1


class Condensed:
    """A model of as few rows as give the same Gram matrix; `make(X, y)` fits no intercept."""

    def __init__(
        self, chunks: Chunks, centred: bool, make: Callable[[Array, Array], Model]
    ) -> None:
        moments, p = survey(chunks, centred, True), chunks.features
        rows = moments.equivalent_rows()
        self.chunks, self.x_means, self.y_means = chunks, moments.means[:p], moments.means[p:]
        self.model = model = make(rows[:, :p], rows[:, p:])
        self.null_objective, self.shape = model.null_objective, model.shape
        self.start_from, self.error = model.start_from, model.error
        self.grid_ends, self.solve, self.raw = model.grid_ends, model.solve, model.raw

    def answers(self, raws: list[Any]) -> tuple[Array, Array]:
        coefs = self.model.answers(raws)[0]
        return coefs, self.y_means - coefs @ self.x_means

    def work(self) -> dict[str, int]:
        return self.model.work() | self.chunks.traffic()


class RemoteModel:
    """The variables are w in the penalty's order, and then any intercept that the loss has."""

    def __init__(self, loss: RemoteLoss, terms: Terms, metric: Any) -> None:
        self.loss, self.terms, self.options = loss, terms, Options(metric=metric or LBFGS(MEMORY))
        self.null_objective, self.unit = loss.null_value, loss.null_value or 1.0
        self.features = p = loss.chunks.features
        self.shape: tuple[int, ...] = (p,)
        members = np.arange(p) if terms.members is None else terms.members
        self.order = np.append(members, np.arange(p, p + loss.extra))
        self.places = np.argsort(self.order)
        self.squares = np.append(loss.gram.squares, np.ones(loss.extra))[self.order]
        self.penalty = terms.compile()
        self.penalty.set_norms(np.sqrt(self.squares[:p]))
        self.point = loss.null_point[self.order]
        self.start: tuple[Array, Array, float | None] | None = None  # y, λ and β
        self.assembly: Assembly | None = None
        self.last: tuple[Array, Evaluation] | None = None
        self.alpha, self.counts = 0.0, Counter[str]()

    def _by_feature(self, point: Array) -> Array:
        return point[self.places]

    def _round_trip(self, trial: Array, x: Array | None = None) -> Array:
        if x is None:
            x = self.point if self.assembly is None else self.assembly.iterate.point()[0]
        result, dual = self.loss.evaluate(self._by_feature(trial), self._by_feature(x))
        self.last = x, dual
        return result[self.order]

    def _evaluation(self, x: Array) -> Evaluation:
        if self.last is None or not np.array_equal(x, self.last[0]):
            self._round_trip(x, x)
        assert self.last is not None
        return self.last[1]

    def _duality(self, x: Array) -> tuple[float, float]:
        """Return the objective and the gap."""
        (value, correlation, loss_gap), w = self._evaluation(x), x[: self.features].copy()
        own, magnitude = loss_gap(1.0), float(abs(w) @ np.sqrt(self.squares[: self.features]))
        self.penalty.set_scales(self.alpha, self.null_objective, magnitude)
        penalty, gap = self.penalty.duality(
            w, correlation[self.order[: self.features]], lambda share: loss_gap(share) - own
        )
        return value + penalty, min(own + gap, value + penalty)  # zero is dual feasible

    def _smooth_part(self) -> Kernel:
        size, loss = len(self.order), self.loss
        if loss.quadratic:
            product = as_routine(lambda v: self._round_trip(v) if v.any() else v, "X")
            hessian = Callback((size, size), product, product, self.squares)
            return QuadraticForm(hessian, -loss.at_zero[self.order], 1.0)

        def bound(v: Array) -> Array:
            v, p = self._by_feature(v), self.features
            return loss.curvature * np.append(loss.gram.multiply(v[None, :p]), v[p:])[self.order]

        product = as_routine(bound, "X")
        hessian = Callback((size, size), product, product, loss.curvature * self.squares)
        return CalledFunction(size, 1.0, None, None, as_routine(self._round_trip, "X"), hessian)

    def _assemble(self) -> Assembly:
        extra, p = self.loss.extra, self.features
        f = Blocks([self.penalty, DiagonalQuadratic(extra, 0.0)]) if extra else self.penalty
        scales = np.append(group_norms(self.squares[:p], self.terms.starts), np.ones(extra))
        A, B = Diagonal(scales, p + extra), Diagonal(-scales, p + extra)
        problem = CompiledProblem(f, self._smooth_part(), A, B)

        def criterion(iterate: Any) -> RemoteGap:
            return RemoteGap(
                iterate, lambda: self._duality(iterate.point()[0])[1] / self.unit, self.unit
            )

        return Assembly(problem, self.options, FIRST_BETA * self.loss.curvature, criterion)

    def start_from(self, warm_start: Any, alpha: float) -> None:
        coef = as_start(warm_start, self.shape) * (self.loss.gram.squares > 0)
        coef = coef.clip(0) if self.terms.positive else coef
        point = np.append(coef, self.loss.null_point[self.features :])
        if self.loss.extra and hasattr(warm_start, "intercept"):
            point[-1] = warm_start.intercept + coef @ self.loss.gram.means
        self.point = point[self.order]

    def grid_ends(self, monitor: Monitor) -> tuple[float, float]:
        if self.terms.is_free().any():
            self.solve(HUGE_ALPHA, monitor.stage(FREE_TOLERANCE, monitor.max_iter))
        correlation = self.terms.arranged(self._evaluation(self.point).correlation)
        return self.terms.grid_ends(correlation, self.squares[: self.features])

    def solve(self, alpha: float, monitor: Monitor) -> tuple[Status, float, float, int]:
        self.alpha = alpha
        objective, gap = self._duality(self.point)
        if gap <= monitor.tol * self.null_objective:
            return Status.SOLVED, objective, gap, 0
        self.assembly = assembly = self.assembly or self._assemble()
        y, multiplier, beta = self.start or (self.point, 0.0, None)
        assembly.iterate.move_to(self.point, y, multiplier, beta or assembly.first_beta)
        status = assembly.run(monitor, self._progress)
        self.point, y, multiplier = assembly.outcome(status)[0]
        self.start = y, multiplier, assembly.iterate.beta
        self.counts.update(assembly.engine.work())
        return status, *self._duality(self.point), assembly.iterate.count

    def _progress(self) -> Progress:
        assert self.assembly is not None
        iterate = self.assembly.iterate
        x = iterate.point()[0]
        (objective, gap), coef = self._duality(x), self.answers([x])[0][0]
        return Progress(
            iterate.count, objective, gap / self.unit, gap=gap, beta=iterate.beta, x=coef
        )

    def error(self, gap: float) -> float:
        return gap / (self.null_objective or 1.0)

    def raw(self) -> Array:
        return self.point

    def answers(self, raws: list[Array]) -> tuple[Array, Array]:
        points = np.array([self._by_feature(point) for point in raws])
        return points[:, : self.features].copy(), self.loss.intercepts(points)

    def work(self) -> dict[str, int]:
        return dict(self.counts) | self.loss.chunks.traffic()
