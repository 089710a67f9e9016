from vmip._kernels.base import Kernel
from vmip._operators.base import Operator
from vmip._steps.gradient import GradientStep, _FindBound
from vmip._steps.systems import System

class LBFGSStep(GradientStep):
    def __init__(
        self,
        function: Kernel,
        operator: Operator,
        find_bound: _FindBound,
        memory: int,
        guess: System | None,
    ) -> None: ...
