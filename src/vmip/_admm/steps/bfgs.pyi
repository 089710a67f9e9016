from collections.abc import Callable

from vmip._admm.steps.gradient import GradientStep, _FindBound
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._operators.base import Operator

class BFGSStep(GradientStep):
    restarts: int
    def __init__(
        self,
        function: Kernel,
        operator: Operator,
        find_bound: _FindBound,
        tau: float,
        delta: float,
        damping: Callable[[int], float] | None,
        root: Array | None,
        plain: bool,
    ) -> None: ...
