"""The y-step of a program, under a penalty for each row."""

import enum
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from vmip._admm.steps.base import Step
from vmip._admm.steps.hessian import HessianStep
from vmip._admm.steps.kkt import KKTStep
from vmip._admm.steps.lbfgs import LBFGSStep
from vmip._admm.stopping.scaling import Scaling
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kkt.base import System
from vmip._kkt.dense import WideKKT
from vmip._kkt.plan import Pattern, Plan, plan_solvers
from vmip._kkt.weighted import HessianSystem, JacobiSystem, KKTSystem
from vmip._linalg import costs
from vmip._linalg.structure import column_squares
from vmip._operators.base import Diagonal, Operator
from vmip._operators.composite import BlockMatrix, Gram
from vmip._operators.matrices import Sparse
from vmip._operators.rows import Rows
from vmip._operators.spectrum import nystrom
from vmip.metrics import BFGS, LBFGS, Exact, Metric
from vmip.metrics._auto import SAVED_STEPS, lbfgs_cost, lbfgs_memory

CALL_PRODUCTS = 10  # a user's own gradient is priced as this many products with an operator
# How far a row's penalty may lie from its component's. Only a step that sees KᵀWK can take much.
SPREAD = 1e3
NARROW_SPREAD = 20
LARGE_SPARSE = 3e5  # the cost of a product with a matrix that is slow to order
SKETCH_RANK = 40  # enough for the few factors that dominate correlated data
SKETCH_ORDER = 10 * SKETCH_RANK  # a smaller Hessian is formed about as cheaply as sketched
SKETCH_ENTRIES = 2e7  # the most that a sketch may hold
LEAST_REST = 0.05  # of the diagonal, which stands for all that a sketch misses
REPEATS = 2  # L-BFGS steps for each multiplier update, where the guess misses part of KᵀWK


class Tier(enum.IntEnum):
    """How much has been invested in the y-step."""

    UNPLANNED = 0  # L-BFGS from the diagonal of g's Hessian, before a factorization is priced
    DIAGONAL = 1  # the same, after
    SKETCHED = 2  # L-BFGS from a Nyström sketch of the Hessian
    FACTORED = 3


class Choice(NamedTuple):
    metric: Metric
    step: Step
    spread: float


def learns_penalties(metric: Metric | None, g: Kernel) -> bool:
    """Tell whether a metric can take a penalty for each row, with this smooth g."""
    if isinstance(metric, Exact):
        return g.quadratic and g.hessian is not None and g.hessian.explicit
    if isinstance(metric, BFGS):
        design = g.design()
        return metric._is_default() and not g.quadratic and design is not None and design.explicit
    return metric is None or isinstance(metric, LBFGS)


class Steps:
    """The steps that min g(y) + f(Ky) allows. `rows` describes K, if that is explicit."""

    def __init__(
        self,
        g: Kernel,
        K: Operator,
        rows: Rows | None,
        scaling: Scaling,
        plan: Plan | None,
        pattern: Pattern | None,
    ) -> None:
        """`plan` may be known already, or else the `pattern` of an earlier one."""
        self.g, self.K, self.rows, self.scaling = g, K, rows, scaling
        self._known, self._planned, self._pattern = plan, plan is not None, pattern

    def exchange(self, g: Kernel) -> None:
        """Take a g with the same Hessian."""
        self.g = g

    @property
    def plan(self) -> Plan | None:
        """How to factor with g's Hessian, if there is a way."""
        if not self._planned:
            self._known, self._planned, self._pattern = self._make_plan(), True, None
        return self._known

    @property
    def pattern(self) -> Pattern | None:
        """That of the last sparse plan, if one has been made."""
        return self._known.pattern if self._known else self._pattern

    def _make_plan(self) -> Plan | None:
        if self.rows is None:
            return None
        if self.g.quadratic:
            P = self.g.hessian
            assert P is not None
            return plan_solvers(P, self.K, self.rows, self._pattern) if P.explicit else None
        both = self._with_design
        if both is None:
            return None
        return plan_solvers(Diagonal(0.0, self.g.size), both, Rows(both))

    @cached_property
    def _with_design(self) -> Operator | None:
        X, (m, n) = self.g.design(), self.K.shape
        if X is None or not X.explicit:
            return None
        return BlockMatrix([(self.K, 0, 0), (X, m, 0)], (m + X.rows, n))

    @cached_property
    def _gradient_cost(self) -> float:
        X = self.g.design()
        if self.g.couplings() is None:  # a user's own gradient
            return CALL_PRODUCTS * costs.callback(self.g.size)
        if X is not None:
            return costs.gram_product(X.cost)
        return self.g.hessian.cost if self.g.hessian else 0.0

    def _price(self, plan: Plan | None) -> float:
        """Return what factoring costs a solve, in L-BFGS steps."""
        return plan.total_cost / lbfgs_cost(self._gradient_cost, self.K) if plan else math.inf

    def is_slow_to_plan(self) -> bool:
        """Ordering large sparse data can cost more than L-BFGS takes, if K does not slow it."""
        X = self.g.design()
        return isinstance(X, Sparse) and X.cost > LARGE_SPARSE and self._has_diagonal_gram()

    def _has_diagonal_gram(self) -> bool:
        return self.rows is not None and self.rows.has_diagonal_gram()

    def patience(self) -> float:
        """Return the L-BFGS steps to try before factoring: as many as that costs, or none."""
        price = self._price(self.plan)
        return price if price > SAVED_STEPS else 0.0

    def can_sketch(self) -> bool:
        """A sketch needs a diagonal KᵀWK, and a large Hessian that costs more to apply than it."""
        n = self.g.size
        return (
            self.g.couplings() is not None
            and self.g.hessian is not None
            and self._has_diagonal_gram()
            and SKETCH_ORDER < n <= SKETCH_ENTRIES / SKETCH_RANK
            and costs.gram_product(SKETCH_RANK * n) <= self._gradient_cost
        )

    def _sketch(self, diagonal: Array) -> System:
        assert self.g.hessian is not None and self.rows is not None
        leading = nystrom(self.g.hessian, diagonal, SKETCH_RANK)
        share = column_squares(leading).sum() / (diagonal.sum() or 1.0)
        rest = max(1 - share, LEAST_REST) * diagonal
        return KKTSystem(
            WideKKT(rest, np.arange(0), leading, self.rows.matrix(), 0), diagonal, self.K
        )

    def choose(self, metric: Metric | None, tier: Tier) -> Choice:
        g, K = self.g, self.K
        if isinstance(metric, LBFGS) or not (tier is Tier.FACTORED or metric) or self.plan is None:
            return self._limited_memory(metric, tier is Tier.SKETCHED)
        if g.quadratic:
            system = KKTSystem(self.plan.solver(), self.scaling.diagonal(), K)
            return Choice(Exact(), KKTStep(g, K, system), SPREAD)
        assert self._with_design is not None
        Q = g.hessian  # a bound: one number for every row of the design, or none
        bound = (
            Q.scale if isinstance(Q, Gram) else Q.entries.max() if isinstance(Q, Diagonal) else 0
        )
        hessian = HessianSystem(self.plan.solver(), g, self._with_design, K.rows, bound)
        return Choice(BFGS(), HessianStep(g, K, hessian), SPREAD)

    def _limited_memory(self, metric: Metric | None, sketched: bool) -> Choice:
        """B_0 has the diagonal of g's Hessian, and all of KᵀWK if that is cheap to factor."""
        g, K, diagonal = self.g, self.K, self.scaling.diagonal()
        if not isinstance(metric, LBFGS):
            metric = LBFGS(lbfgs_memory(self._gradient_cost + K.cost, g.size))
        metric._require_memory(g.size)
        guess: System = JacobiSystem(diagonal, K)
        repeats, spread = 1, SPREAD
        if sketched:
            guess = self._sketch(diagonal)
        elif not self._has_diagonal_gram():
            plan = self.rows and plan_solvers(Diagonal(diagonal, g.size), K, self.rows)
            if plan and self._price(plan) <= SAVED_STEPS:
                guess = KKTSystem(plan.solver(), diagonal, K)
            else:
                repeats, spread = REPEATS, NARROW_SPREAD
        return Choice(metric, LBFGSStep(g, K, None, metric.memory, guess, repeats), spread)
