"""Data, a loss and a penalty, joined to the working-set driver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.result import Progress, Status, status_of
from vmip._base.types import Array
from vmip._operators.design import Design
from vmip._regression.admm import WorkingSetADMM
from vmip._regression.data import as_start, explain_overflow
from vmip._regression.driver import Driver
from vmip._regression.multinomial.design import ClassDesign
from vmip._regression.multinomial.working_set import ClassWorkingSet
from vmip._regression.responses import Response
from vmip._regression.results import RegressionResult
from vmip._regression.terms import Terms
from vmip._regression.working_set import WorkingSet
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options

HUGE_ALPHA = 1e150  # holds every penalised coefficient at zero
FREE_TOLERANCE = 1e-10  # for the fit of the unpenalised features, from which a grid starts


class SparseModel:
    """Mean loss + alpha · penalty, for so many fits."""

    def __init__(
        self,
        design: Design,
        response: Response,
        weights: Array,
        terms: Terms,
        options: Options,
        fits: int,
    ) -> None:
        self.design, self.response, self.loss = design, response, response.loss
        self.shape: tuple[int, ...] = (*response.rows, design.features)
        self.null_objective, self.has_classes = (
            self.loss.null_value,
            response.family == "multinomial",
        )
        if self.has_classes:
            design, terms = (
                ClassDesign(design, self.shape[0], weights),
                terms.for_classes(self.shape[0]),
            )
        finish = options.finish and not options.metric
        # An exact Gram matrix spares a quadratic loss all further passes, which a path would need.
        rough = finish and (fits == 1 or not self.loss.quadratic)
        kind = ClassWorkingSet if self.has_classes else WorkingSet
        subset = kind(design, self.loss, terms.compile(), terms.members, rough)
        self.terms, self.admm = terms, WorkingSetADMM(options.metric, self.null_objective or 1.0)
        try:
            self.driver = Driver(subset, 0 if options.metric else fits, finish, self.admm)
        except FloatingPointError:
            raise explain_overflow(design.matrix) from None
        self.rounds, self.alpha = 0, 0.0

    def start_from(self, warm_start: RegressionResult | ArrayLike | None, alpha: float) -> None:
        coef = as_start(warm_start, self.shape).reshape(self.terms.tasks, -1)
        self.driver.start_from(self.terms.arranged(coef).ravel(), alpha)

    def grid_ends(self, monitor: Monitor) -> tuple[float, float]:
        if self.terms.is_free().any():
            self.solve(HUGE_ALPHA, monitor.stage(FREE_TOLERANCE, monitor.max_iter))
        return self.terms.grid_ends(self.driver.correlations(), self.driver.curvatures())

    def solve(self, alpha: float, monitor: Monitor) -> tuple[Status, float, float, int]:
        driver, self.alpha = self.driver, alpha
        code = driver.solve(alpha, self.admm.limits(monitor, self.progress))
        self.rounds += driver.rounds
        objective = driver.objective + self.loss.infimum
        return status_of(code), objective, driver.gap, driver.stages.iterations

    def progress(self) -> Progress:
        driver, coef = self.driver, self.answers([self.raw()])[0][0]
        objective, error = driver.objective + self.loss.infimum, driver.gap / self.admm.unit
        return Progress(driver.stages.iterations, objective, error, gap=driver.gap, x=coef)

    def error(self, gap: float) -> float:
        return gap / (self.null_objective or 1.0)

    def raw(self) -> tuple[Array, Any, float]:
        return self.driver.coefficients(), self.loss.intercept(), self.alpha

    def answers(self, raws: list[tuple[Array, Any, float]]) -> tuple[Array, Array]:
        points, own, alphas = zip(*raws, strict=True)
        coefs = np.array(points).reshape(len(raws), self.terms.tasks, -1)
        coefs = self.terms.by_feature(coefs).reshape(-1, *self.shape)
        # The multinomial loss ignores a shift of all classes, so the unpenalised sum to zero.
        if self.has_classes and not self.terms.positive:
            free = self.terms.by_feature(self.terms.is_free())[: self.shape[1]]
            for coef, alpha in zip(coefs, alphas, strict=True):
                coef -= coef.mean(axis=0) * (free | (alpha == 0))
        if not self.design.centred:
            return coefs, np.zeros(coefs.shape[:-1])
        shifts = self.response.mean - np.einsum("...j,j", coefs, self.design.column_means())
        intercepts = (shifts.T + np.transpose(own)).T
        return coefs, intercepts - (intercepts.mean(axis=1)[:, None] if self.has_classes else 0)

    def work(self) -> dict[str, int]:
        driver, stages = self.driver, self.driver.stages
        return {
            "rounds": self.rounds,
            "passes": driver.passes,
            "working_set": driver.subset.count,
            "newton_steps": driver.newton_steps,
            "sweeps": stages.descent.count,
            "conjugate_gradients": stages.conjugate.count,
            "admm_iterations": 0,
            **self.admm.work,
            "products": self.design.products + self.admm.work.get("products", 0),
            "active_set_steps": stages.active_set.steps + stages.group_newton.steps,
            "insertions": stages.active_set.insertions,
            "deletions": stages.active_set.deletions,
        }
