"""ADMM on a program: the constraint is z = Ky, f acts on z, and λ = −u."""

import numpy as np

from vmip._assembly import Assembly, Method, Runner
from vmip._barrier.active_rows import ActiveRows
from vmip._loop.anderson import Anderson
from vmip._loop.control import Control
from vmip._loop.iterate import Iterate
from vmip._operators.base import Diagonal
from vmip._optimality.certificates import Certificates
from vmip._optimality.residuals import Residuals
from vmip._problem import Problem
from vmip._programs.criterion import ProgramTest
from vmip._programs.penalties import RowPenalties
from vmip._programs.steps import Choice
from vmip._steps.prox import ProxStep
from vmip.functions._compiled import Compiled


def with_row_penalties(
    residuals: Residuals,
    choice: Choice,
    method: Method,
    certificates: Certificates | None,
    polish: ActiveRows | None,
) -> Runner:
    """The penalties are learned, unless the method fixes β."""
    rows, step = residuals.rows, choice.step
    prox = ProxStep(residuals.f, Diagonal(-1.0, rows), 1.0)
    iterate = Iterate(prox, step, 0.0, method.beta or 1.0, by_rows=True)
    anderson = Anderson(rows) if step.accurate else None
    rule = None if method.beta else RowPenalties(iterate, residuals, anderson, choice.spread)
    control = Control(iterate, method.relaxation(step.accurate), rule, anderson, True)
    test = ProgramTest(iterate, residuals, certificates, polish if rule else None, rule)
    return Runner(iterate, test, control, choice.metric)


def with_one_penalty(
    residuals: Residuals, method: Method, certificates: Certificates | None
) -> Runner:
    """For a metric that needs the same β in every row."""
    f, g, K = Compiled(residuals.f), Compiled(residuals.g), residuals.K
    problem = Problem(f, g, Diagonal(-1.0, K.rows), K, np.zeros(()))
    beta = float(np.mean(residuals.scaling.symmetric_scales()[K.columns :] ** -2) ** -1)
    return Assembly(
        problem, method, beta, lambda it: ProgramTest(it, residuals, certificates, None, None)
    )
