from collections.abc import Callable
from typing import TypeAlias

from vmip._admm.steps.base import Step
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kkt.base import System
from vmip._operators.base import Operator

_FindBound: TypeAlias = Callable[[], tuple[float, float]]

class GradientStep(Step):
    def __init__(
        self, function: Kernel, operator: Operator, find_bound: _FindBound | None, tau: float
    ) -> None: ...
    def metric(self) -> Array: ...

class FixedStep(GradientStep):
    def __init__(self, function: Kernel, operator: Operator, system: System) -> None: ...
