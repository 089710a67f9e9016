"""What a metric is given, and what it must make of it."""

from dataclasses import dataclass
from functools import cached_property

from vmip._admm.steps.base import Step
from vmip._base.storage import Described
from vmip._base.types import Array
from vmip._base.validate import as_number
from vmip._kernels.base import Kernel
from vmip._kkt.plan import Plan, plan_solvers
from vmip._operators.base import Diagonal, Operator
from vmip._operators.composite import Gram
from vmip._operators.rows import Rows
from vmip._operators.spectrum import (
    ROUGH_TOLERANCE,
    TIGHT_ORDER,
    largest_eigenvalue,
    mean_eigenvalue,
    mean_gain,
)

EXCLUDED_TAU = 0.75  # at this τ the iteration can cycle for ever
LEAST_TAU = EXCLUDED_TAU + 1e-8  # above it by more than the rounding that the checks allow for


@dataclass
class Block:
    """One block of the problem: its function h, its matrix K, and the first β."""

    function: Kernel
    operator: Operator
    beta: float
    plain: bool = False
    names: tuple[str, str] = ("g", "B")

    @property
    def size(self) -> int:
        return self.operator.columns

    @property
    def hessian(self) -> Operator:
        """Q, or an upper bound on it. Where there is none, zero: steps then backtrack."""
        return self.function.hessian or Diagonal(0.0, self.size)

    @cached_property
    def gram_diagonal(self) -> Array | None:
        """KᵀK if it is diagonal."""
        return self.operator.column_squares() if self.operator.has_diagonal_gram() else None

    @cached_property
    def plan(self) -> Plan | None:
        """How to factor M, if its parts are explicit and it fits in memory."""
        Q, K = self.hessian, self.operator
        return plan_solvers(Q, K, Rows(K)) if Q.explicit and K.explicit else None

    def gram_norm(self, *, tight: bool) -> float:
        """Return ‖KᵀK‖."""
        if self.gram_diagonal is not None:
            return float(self.gram_diagonal.max())
        return largest_eigenvalue(Gram(self.operator, 1.0).matvec, self.size, tight=tight)

    def curvature_bound(self, *, tight: bool) -> tuple[float, float]:
        """Return (base, rate) with λ_max(M) ≤ base + β · rate.

        A tight bound is an equality, for the first β alone.
        """
        Q, penalty = self.hessian, Gram(self.operator, self.beta)
        if not tight:
            return largest_eigenvalue(Q.matvec, self.size, tight=False), self.gram_norm(tight=False)
        top = largest_eigenvalue(lambda v: Q.matvec(v) + penalty.matvec(v), self.size, tight=True)
        return top, 0.0

    def mean_curvature(self) -> float:
        """Return the mean eigenvalue of M."""
        return mean_eigenvalue(self.hessian) + self.beta * mean_gain(self.operator) ** 2

    def least_allowed(self, eigenvalue: float, tau: float) -> float:
        """Return τ times a computed eigenvalue less its error, to test a user's parameter against.

        That allowance acts as a smaller τ, so it ends before the τ that the theorem excludes.
        """
        error = 1e-9 if self.size <= TIGHT_ORDER else 3 * ROUGH_TOLERANCE
        return eigenvalue * max(tau * (1 - error), LEAST_TAU)

    def require_smooth(self, metric: "Metric") -> None:
        if not self.function.smooth:
            raise ValueError(
                f"metric {type(metric).__name__} needs a smooth {self.names[0]}; use Linearized() "
                'or metric="auto", or exchange the roles of f and g'
            )


class Metric(Described):
    """The base class of the metrics."""

    def _step(self, block: Block) -> Step:
        raise TypeError("metric must be one of the classes in vmip.metrics")

    def _fixes_beta(self) -> bool:
        """Tell whether the metric has a parameter that is valid for one β only."""
        return False

    def _allows_dual_step(self) -> bool:
        """Tell whether convergence is proved for α ≠ 1."""
        return False


def as_tau(tau: float) -> float:
    return as_number(tau, "tau", EXCLUDED_TAU, 1, "(]")
