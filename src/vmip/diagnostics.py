"""Check the conditions under which Gu and Yamashita prove convergence, on a small problem."""

from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from vmip._admm.steps.base import Step
from vmip._admm.steps.gradient import GradientStep
from vmip._admm.steps.prox import ProxStep
from vmip._base.memory import require_memory
from vmip._base.result import Progress
from vmip._base.storage import Stored
from vmip._base.types import Array, MatrixLike
from vmip._base.validate import as_count
from vmip._linalg.structure import densified
from vmip._solver.general import AsGiven, set_up
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.problem import Problem
from vmip.functions import Function
from vmip.metrics import Linearized, Metric
from vmip.metrics._base import Block

__all__ = ["ConditionReport", "check_condition"]

_ROUNDING = 1e-9
_STATEMENTS = {
    "a": "S + Σf/2 ⪰ 0",
    "b": "S + Σf + βAᵀA ≻ 0",
    "c": "T_k = T₊ − T₋, both ⪰ 0",
    "d": "T_k + Σg + βBᵀB ≻ 0",
    "e": "T₊ changes by factors 1 + γ_k, and γ_k falls",
    "f": "T_k + Σg + βBᵀB grows by 1 + γ_k at most",
    "g": "T_k + 3Σg/2 − γT₊/2 − 2T₋ + (3/4 − c/2)βBᵀB ⪰ 0",
}


@dataclass(repr=False, eq=False)
class ConditionReport(Stored):
    """Condition 2.1, part by part. It is true if every part holds.

    Attributes
    ----------
    holds : dict
        Whether each of "a" to "g" holds, to rounding.
    margins : dict
        The least eigenvalue of each part's matrix over the run. For "e" it is 1 less the median
        γ_k of the run's last quarter. As in the paper, "g" is taken where γ_k ≤ 1 for good.
    gamma : ndarray
        The least γ_k that satisfy (e). A finite run cannot prove that their sum is finite.
    T : ndarray
        The matrices T_k, from k = 0.
    """

    holds: dict[str, bool]
    margins: dict[str, float]
    gamma: Array
    T: Array

    def __bool__(self) -> bool:
        return all(self.holds.values())

    def __repr__(self) -> str:
        return "\n".join(
            f"({part}) {'holds' if self.holds[part] else 'FAILS'}  "
            f"margin {self.margins[part]:>10.3g}  {statement}"
            for part, statement in _STATEMENTS.items()
        )


def check_condition(
    f: Function,
    g: Function,
    A: MatrixLike | None = None,
    B: MatrixLike | None = None,
    b: ArrayLike | None = None,
    *,
    metric: Metric,
    beta: Any = "auto",
    S: MatrixLike | None = None,
    iterations: int = 300,
) -> ConditionReport:
    """Run the plain iteration, and test Condition 2.1 (a) to (g) on the T_k that it uses.

    The parameters are those of `vmip.solve`. The run ends early if it converges to rounding.
    Σf and Σg are the Hessians of quadratic functions, and zero for others.

    Returns
    -------
    ConditionReport

    Examples
    --------
    >>> import vmip
    >>> from vmip.functions import L1, LeastSquares
    >>> g = LeastSquares([[1.0, 2.0], [3.0, -1.0]], [3.5, 2.5])
    >>> report = vmip.diagnostics.check_condition(L1(2.0), g, metric=vmip.metrics.BFGS(tau=0.8))
    >>> bool(report), report.margins["d"] > 0
    (True, True)
    """
    problem = Problem.checked(f, g, A, B, b)
    iterations = as_count(iterations, "iterations")
    largest = max(problem.sizes["x"], problem.sizes["y"])
    require_memory(4 * (iterations + 4) * largest**2, "the diagnostic", "use a smaller problem")
    general = set_up(
        problem.compile(), Options(finish=False, plain=True).updated(locals()), None, problem.norms
    )
    assert isinstance(general, AsGiven)
    assembly = general.assembly
    x, y = _Matrices(assembly.x_block), _Matrices(assembly.y_block)
    terms = [y.proximal_term(assembly.iterate.y)]

    def record(_: Progress) -> None:
        terms.append(y.proximal_term(assembly.iterate.y))

    assembly.run(Monitor(Options(1e-12, iterations, callback=record)), assembly.progress)
    S = x.proximal_term(assembly.iterate.x)
    margins = {"a": _least(S + x.Q / 2), "b": _least(S + x.M)}
    gamma = _add_margins(margins, np.array(terms), y, assembly.metric)
    noise = _ROUNDING * max(np.abs(x.M + S).max(), np.abs(y.M + terms).max())
    holds = {part: margin > (noise if part in "bd" else -noise) for part, margin in margins.items()}
    return ConditionReport(holds | {"e": margins["e"] >= 0}, margins, gamma, np.array(terms))


class _Matrices:
    """One block's Q, βKᵀK and their sum M, as dense arrays."""

    def __init__(self, block: Block) -> None:
        K = densified(block.operator.matrix())
        self.quadratic, self.penalty = block.function.quadratic, block.beta * K.T @ K
        self.Q = densified(block.hessian.matrix()) if self.quadratic else 0 * self.penalty
        self.M = self.Q + self.penalty

    def proximal_term(self, step: Step) -> Array:
        if isinstance(step, ProxStep):
            return np.diag(step.curvature()) - self.penalty
        if not isinstance(step, GradientStep):
            return 0 * self.M
        if not self.quadratic:
            raise ValueError("Condition 2.1 covers this metric only for a quadratic g")
        metric = step.metric()
        return (metric + metric.T) / 2 - self.M


def _least(matrices: Array) -> float:
    return float(np.linalg.eigvalsh(matrices).min())


def _largest_ratio(top: Array, bottom: Array, noise: float) -> float:
    """Return the least t with top ⪯ t · bottom, to within the noise."""
    floor = (noise - min(_least(bottom), 0)) * np.eye(len(top))
    return float(linalg.eigvalsh(top + floor, bottom + floor)[-1])


def _negative_part(T: Array, y: _Matrices, metric: Metric, noise: float) -> tuple[Array, float]:
    """Return T₋ and c: the paper's, or for a fixed T the smallest T₋ of a shape that suits (g)."""
    tau = getattr(metric, "tau", None)
    if tau is not None:
        shape = y.penalty if isinstance(metric, Linearized) else y.M
        return (1 - tau) * shape, min(2 * (tau - 0.75), 0.49)
    shape = y.Q / 2 + y.penalty / 4
    share = max(_largest_ratio(-T[0], shape, noise), 0.0) if _least(T[0]) < -noise else 0.0
    return share * shape, 0.49 * max(1 - share, 0.0)


def _add_margins(margins: dict[str, float], T: Array, y: _Matrices, metric: Metric) -> Array:
    """Add the margins of (c) to (g), and return γ."""
    whole = T + y.M
    noise = _ROUNDING * np.abs(whole).max() / 1000
    minus, c = _negative_part(T, y, metric, noise)
    plus = T + minus
    ratios = [
        max(_largest_ratio(p, q, noise), _largest_ratio(q, p, noise)) for p, q in pairwise(plus)
    ]
    gamma = np.maximum(np.array(ratios) - 1, 0)
    previous = np.append(0.0, gamma)[:, None, None]
    tail = min(np.flatnonzero(previous > 1).max(initial=-1) + 1, len(gamma))
    contraction = T + 1.5 * y.Q - previous / 2 * plus - 2 * minus + (0.75 - c / 2) * y.penalty
    margins["c"] = min(_least(plus), _least(minus))
    margins["d"] = _least(whole)
    margins["e"] = 1 - float(np.median(gamma[3 * len(gamma) // 4 :]))
    margins["f"] = _least((1 + previous[1:]) * whole[:-1] - whole[1:])
    margins["g"] = _least(contraction[tail:])
    return gamma
