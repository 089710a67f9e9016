from vmip._admm.steps.gradient import GradientStep, _FindBound
from vmip._kernels.base import Kernel
from vmip._kkt.base import System
from vmip._operators.base import Operator

class LBFGSStep(GradientStep):
    def __init__(
        self,
        function: Kernel,
        operator: Operator,
        find_bound: _FindBound | None,
        memory: int,
        guess: System | None,
        repeats: int = 1,
    ) -> None: ...
