"""The general problem on the engine: in standard form, or else just as it was given."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vmip._admm.iterate import Iterate
from vmip._admm.steps.prox import ProxStep
from vmip._admm.stopping import Singles
from vmip._base.result import SOLVED, Progress, Result
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kernels.lifted import Lifted
from vmip._kernels.sets import SimplexSet
from vmip._kernels.sums import Composite
from vmip._operators.base import Operator
from vmip._solver.assembly import NO_NORMS, WARM_HOLD, Assembly
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.parts import Parts, Requirements
from vmip._solver.problem import CompiledProblem
from vmip._solver.program import Program
from vmip._solver.standard import StandardForm, TwoBlockTest, block_to_eliminate
from vmip._solver.steps import learns_penalties
from vmip.functions._base import Norms


class Start(NamedTuple):
    x: Array | float
    y: Array | float
    multiplier: Array | float
    beta: float | None = None  # that an earlier solve has found


class General(ABC):
    form: StandardForm

    @abstractmethod
    def metric_name(self) -> str: ...

    @abstractmethod
    def solve(self, start: Start | None, monitor: Monitor) -> tuple[Result, float]:
        """Return the result, and its error."""

    @abstractmethod
    def can_take(self, index: int, kernel: Kernel, same_hessian: bool) -> bool:
        """Tell whether a new kernel for f (0) or g (1) leaves the set-up valid."""

    def admit(self, kernel: Kernel) -> Kernel:
        """Treat a new kernel's operators as set-up would have."""
        return kernel

    def exchange(self, kernels: dict[int, Kernel]) -> None:
        self.form.compose([kernels.get(index, old) for index, old in enumerate(self.form.kernels)])

    def set_offset(self, b: Array) -> None:
        self.form.set_offset(b)

    def prepare(self) -> int:
        """Factor what the next solve would have to, and return the count."""
        return 0

    def certificate(self) -> Array | None:
        """Return the last solve's proof that there is no solution, in the standard form."""
        return None

    def learned(self) -> dict[str, Any] | None:
        return None

    def recall(self, learned: dict[str, Any] | None) -> None:  # noqa: B027
        """Take what `learned` returned."""


def _takes_one_beta(f: Kernel, A: Operator) -> bool:
    """Tell whether the entries of each block of f then get the same step."""
    return f.accepts(A.weighted_squares(np.ones(A.rows)))


def set_up(
    problem: CompiledProblem,
    options: Options,
    beta: float | None = None,
    norms: Callable[[], tuple[Norms, Norms]] = lambda: NO_NORMS,
    singles: Singles | None = None,
) -> General:
    """The parameters of the paper's iteration refer to the problem as given, and keep it so."""
    f, g, A, B, _ = problem
    automatic = options.metric is None and options.beta is None
    unchanged = (
        not automatic
        and block_to_eliminate(problem) == 0
        and g.smooth
        and (not options.beta or _takes_one_beta(f, A))
        and learns_penalties(options.metric, g)
        and (options.metric is None or (options.beta is None and B.explicit))
    )
    if not automatic:  # the user asks for this very iteration
        options = options._replace(finish=False)
    lifted = isinstance(f, Lifted) or isinstance(g, Lifted)
    if options.plain or options.S is not None or options.dual_step != 1:
        if lifted:
            raise ValueError(
                "with plain, S or dual_step, a nonsmooth f or g must have a prox in closed form; "
                "move its matrix into A or B, or use minimize"
            )
    elif automatic or unchanged or lifted:
        return Standard(problem, options, singles=singles)
    return AsGiven(problem, options, beta, norms())


class Standard(General):
    def __init__(
        self,
        problem: CompiledProblem,
        options: Options,
        *,
        forms: bool = True,
        certify: bool = True,
        singles: Singles | None = None,
    ) -> None:
        self.form = form = StandardForm(problem, block_to_eliminate(problem))
        singles = singles or form.stacked()
        needs = Requirements(
            certify, forms, keeps_factor=True, shape=form.shape(), singles=singles, sign=form.sign
        )
        self.program = Program(form.g, form.K, form.f, options, needs)

    def metric_name(self) -> str:
        return type(self.program.admm.runner.metric).__name__

    def solve(self, start: Start | None, monitor: Monitor) -> tuple[Result, float]:
        form, program = self.form, self.program
        program.start_from(start and form.lifted(start.x, start.y, start.multiplier))
        status, residuals = program.solve(monitor.translated(self._translate)), program.residuals
        (x, y, multiplier), best = form.point(residuals, True), residuals.best
        if status is SOLVED and (residuals.exact or program.parts.needs.singles is None):
            objective = residuals.objective_at(True)
        else:
            objective = form.kernels[0].feasible_value_at(x) + form.kernels[1].feasible_value_at(y)
        numbers = best["primal"], best["dual"], best["gap"], program.admm.runner.iterate.beta
        rest = self.metric_name(), program.work, monitor.history()
        result = Result(status, objective, x, y, multiplier, program.iterations, *numbers, *rest)
        return result, best["error"]

    def admit(self, kernel: Kernel) -> Kernel:
        self.program.parts.form_small(kernel)
        return kernel

    def _translate(self, progress: Progress) -> Progress:
        x, y, multiplier = self.form.point(self.program.residuals, False)
        beta = self.program.admm.runner.iterate.beta
        return replace(progress, x=x, y=y, multiplier=multiplier, beta=beta)

    def can_take(self, index: int, kernel: Kernel, same_hessian: bool) -> bool:
        old = self.form.kernels[index]
        if self.form.is_smooth_part(index):
            explicit = [h.hessian is not None and h.hessian.explicit for h in (kernel, old)]
            return kernel.quadratic and old.quadratic and same_hessian and len(set(explicit)) == 1
        if any(isinstance(h, Lifted | Composite) for h in (kernel, old)):
            return False
        simplex = [isinstance(h, SimplexSet) for h in (kernel, old)]
        return kernel.has_prox and _alike(kernel, old) and len(set(simplex)) == 1

    def exchange(self, kernels: dict[int, Kernel]) -> None:
        super().exchange(kernels)
        self.program.exchange(self.form.g, self.form.f)

    def prepare(self) -> int:
        return self.program.prepare()

    def certificate(self) -> Array | None:
        return self.program.certificate

    def learned(self) -> dict[str, Any] | None:
        return self.program.learned()

    def recall(self, learned: dict[str, Any] | None) -> None:
        self.program.recall(learned)


class AsGiven(General):
    """The paper's two blocks, with one β. Only the stopping test sees a standard form."""

    def __init__(
        self,
        problem: CompiledProblem,
        options: Options,
        beta: float | None,
        norms: tuple[Norms, Norms],
    ) -> None:
        self.form = form = StandardForm(problem, None, whole=True)

        def test(iterate: Iterate) -> TwoBlockTest:
            parts = Parts(form.g, form.K, form.f, Requirements(certify=False, forms=False))
            return TwoBlockTest(iterate, parts.residuals, form)

        self.assembly = Assembly(problem, options, beta, test, norms=norms)

    def metric_name(self) -> str:
        return type(self.assembly.metric).__name__

    def solve(self, start: Start | None, monitor: Monitor) -> tuple[Result, float]:
        assembly, start = self.assembly, start or Start(0.0, 0.0, 0.0)
        iterate, rule = assembly.iterate, assembly.control.rule
        assembly.iterate.move_to(*start[:3], (rule and start.beta) or assembly.first_beta)
        assembly.control.hold_penalty(0 if start.beta is None else WARM_HOLD)
        status = assembly.run(monitor, assembly.progress)
        (x, y, multiplier), best = assembly.outcome(status)
        numbers = iterate.count, best["primal"], best["dual"], best["gap"], iterate.beta
        rest = self.metric_name(), assembly.engine.work(), monitor.history()
        result = Result(status, assembly.objective(x, y), x, y, multiplier, *numbers, *rest)
        return result, best["error"]

    def can_take(self, index: int, kernel: Kernel, same_hessian: bool) -> bool:
        iterate, old = self.assembly.iterate, self.form.kernels[index]
        step = (iterate.x, iterate.y)[index]
        if kernel.smooth != old.smooth or (kernel.smooth and not same_hessian):
            return False
        if isinstance(step, ProxStep):
            return kernel.has_prox and step.suits(kernel) and _alike(kernel, old)
        return kernel.quadratic == old.quadratic

    def exchange(self, kernels: dict[int, Kernel]) -> None:
        super().exchange(kernels)
        self.assembly.criterion.residuals.exchange(self.form.g, self.form.f)
        for index, kernel in kernels.items():
            self.assembly.exchange(index, kernel)

    def set_offset(self, b: Array) -> None:
        super().set_offset(b)
        self.assembly.iterate.set_offset(b)


def _alike(new: Kernel, old: Kernel) -> bool:
    """Tell whether two functions couple their entries in the same way."""
    pairs = (new.blocks(), old.blocks()), (new.ties(), old.ties()), (new.mixing(), old.mixing())
    return all(a is b or np.array_equal(a, b) for a, b in pairs)  # type: ignore[arg-type]


def fingerprint(kernel: Kernel) -> Array | None:
    """Return a product that tells one Hessian from another, even in an array that was reused."""
    scattered = np.cos(np.arange(kernel.size) ** 2)
    return None if kernel.hessian is None else kernel.hessian.matvec(scattered)
