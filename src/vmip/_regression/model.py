"""Data, a loss and a penalty, joined to the working-set driver."""

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.result import Progress, Status, status_of
from vmip._base.types import Array, Matrix
from vmip._kernels.losses import Loss
from vmip._linalg.centring import centre
from vmip._operators.design import as_design
from vmip._regression.admm import WorkingSetADMM
from vmip._regression.data import as_start, explain_overflow
from vmip._regression.driver import Driver
from vmip._regression.families import Family, GeneralizedLinear
from vmip._regression.results import RegressionResult
from vmip._regression.terms import Terms
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options

HUGE_ALPHA = 1e150  # holds every penalised coefficient at zero
FREE_TOLERANCE = 1e-10  # for the fit of the unpenalised features, from which a grid starts


class SparseModel:
    """Mean loss + alpha · penalty. Squared loss takes its own copy of y, with one row a task."""

    def __init__(
        self,
        X: Matrix,
        y: Array | Loss,
        weights: Array,
        terms: Terms,
        centred: bool,
        options: Options,
        fits: int = 1,
    ) -> None:
        self.terms, self.centred, self.y_mean = terms, centred, 0.0
        metric, finish = options.metric, options.finish
        if isinstance(y, Loss):
            self.shape: tuple[int, ...] = X.shape[1:]
            loss: Family = GeneralizedLinear(y, weights, centred)
        else:
            self.shape = (*y.shape[:-1], X.shape[1])
            self.y_mean = centre(y, weights) if centred else 0.0
            loss = Family(y, weights)
        design = as_design(X, weights, centred, fits > 1 or bool(metric))
        self.null_objective = loss.null_value
        self.admm = WorkingSetADMM(metric, self.null_objective or 1.0)
        fits = fits if metric is None else 0
        try:
            self.driver = Driver(
                design, loss, terms.compile(), terms.members, fits, finish and not metric, self.admm
            )
        except FloatingPointError:
            raise explain_overflow(X) from None
        self.rounds = 0

    def start_from(self, warm_start: RegressionResult | ArrayLike | None, alpha: float) -> None:
        coef = as_start(warm_start, self.shape)
        self.driver.start_from(self.terms.arranged(coef).ravel(), alpha)

    def largest_alpha(self, monitor: Monitor) -> float:
        if self.terms.is_free().any():
            self.solve(HUGE_ALPHA, monitor.stage(FREE_TOLERANCE, monitor.max_iter))
        return self.terms.largest_alpha(self.driver.correlations())

    def solve(self, alpha: float, monitor: Monitor) -> tuple[Status, float, float, int]:
        driver = self.driver
        code = driver.solve(alpha, self.admm.limits(monitor, self.progress))
        self.rounds += driver.rounds
        return status_of(code), driver.objective, driver.gap, driver.stages.iterations

    def progress(self) -> Progress:
        driver, coef = self.driver, self.answers([self.raw()])[0][0]
        error = driver.gap / self.admm.unit
        return Progress(driver.stages.iterations, driver.objective, error, gap=driver.gap, x=coef)

    def error(self, gap: float) -> float:
        return gap / (self.null_objective or 1.0)

    def raw(self) -> tuple[Array, float]:
        return self.driver.coefficients(), self.driver.loss.intercept

    def answers(self, raws: list[tuple[Array, float]]) -> tuple[Array, Array]:
        coefs = self.terms.by_feature(np.array([w for w, _ in raws]).reshape(-1, *self.shape))
        if not self.centred:
            return coefs, np.zeros(coefs.shape[:-1])
        own = np.array([intercept for _, intercept in raws])
        means = self.driver.design.column_means()
        return coefs, (own + (self.y_mean - np.einsum("...j,j", coefs, means)).T).T

    def work(self) -> dict[str, int]:
        driver, stages = self.driver, self.driver.stages
        return {
            "rounds": self.rounds,
            "passes": driver.passes,
            "working_set": driver.subset.count,
            "newton_steps": driver.newton_steps,
            "sweeps": stages.descent.count,
            "admm_iterations": 0,
            **self.admm.work,
            "products": driver.design.operator.products + self.admm.work.get("products", 0),
            "active_set_steps": stages.active_set.steps + stages.group_newton.steps,
            "insertions": stages.active_set.insertions,
            "deletions": stages.active_set.deletions,
        }
