"""What the stages of a program share: its data, its stopping test and its factorizations."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from vmip._admm.stopping import Singles, make_residuals, opaque_parts, singleton_polish
from vmip._admm.stopping.certificates import Certificates
from vmip._admm.stopping.equilibration import equilibrate
from vmip._admm.stopping.residuals import Residuals
from vmip._admm.stopping.scaling import Scaling
from vmip._base.memory import fits_in_memory
from vmip._base.result import Progress
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kkt.plan import Pattern, Plan
from vmip._operators.base import Operator
from vmip._operators.rows import Rows
from vmip._solver.steps import Steps

FEW_PRODUCTS = 100  # an operator that so many can form is formed at once: a solve takes more
MOST_FORMED = 2.5e7  # entries; a larger matrix may cost more to apply than its operator


@dataclass(frozen=True)
class Requirements:
    """What an entry point asks of its program."""

    certify: bool = True  # look for proofs of infeasibility and unboundedness
    forms: bool = True  # an operator may be replaced by its matrix, or by a sketch
    guesses: bool = False  # a cold solve with curvature everywhere starts with active-set steps
    keeps_factor: bool = False  # ADMM always starts, and a warm solve tries not to factor
    unit: float | None = None  # a model's unit of the gap; its objective takes f at Ky
    shape: Array | None = None  # as `equilibrate` takes it
    singles: Singles | None = None  # as `singleton_polish` takes them
    sign: float = 0.0  # as in `StandardForm`
    structure: tuple[Scaling, Plan] | None = None  # known to a model, which spares the analysis


class Parts:
    """They are made anew when an operator has been formed."""

    def __init__(
        self,
        g: Kernel,
        K: Operator,
        f: Kernel,
        needs: Requirements,
        pattern: Pattern | None = None,
        residuals: Residuals | None = None,
    ) -> None:
        self.g, self.K, self.f, self.needs = g, K, f, needs
        self.form_small(g)
        reads = K.explicit and needs.structure is None
        rows = K if isinstance(K, Rows) else Rows(K) if reads else None
        scaling, plan = needs.structure or (None, None)
        if residuals is None:
            scaling = scaling or equilibrate(g, K, f, rows, needs.shape)
            singletons = singleton_polish(g.size, rows, needs.singles)
            residuals = make_residuals(g, K, f, scaling, singletons, needs.unit)
        self.residuals = residuals
        self.steps = Steps(g, K, rows, residuals.scaling, plan, pattern)

    @cached_property
    def certificates(self) -> Certificates | None:
        return Certificates(self.residuals) if self.needs.certify else None

    def formable(self, g: Kernel) -> list[Any]:
        """Return the operators of g and K that may give way to their matrices."""
        operators = opaque_parts(g, self.K) if self.needs.forms else []
        if not operators:
            return operators
        entries = sum(operator.rows * operator.columns for operator in operators)
        return operators if entries <= MOST_FORMED and fits_in_memory(4 * entries) else []

    def form_small(self, g: Kernel) -> None:
        for operator in self.formable(g):
            if min(operator.shape) <= FEW_PRODUCTS:
                operator.form()

    def formed(self) -> "Parts":
        operators = self.formable(self.g)
        for operator in operators:
            operator.form()
        return Parts(self.g, self.K, self.f, self.needs) if operators else self

    def exchange(self, g: Kernel, f: Kernel) -> None:
        self.g, self.f = g, f
        self.residuals.exchange(g, f)
        self.steps.exchange(g)

    def progress(self, count: int, beta: float = math.nan) -> Progress:
        now, (y, u) = self.residuals.last, self.residuals.last_point()
        numbers = (now["error"], now["primal"], now["dual"], now["gap"], beta)
        return Progress(count, self.residuals.objective_at(False), *numbers, x=y, multiplier=u)
