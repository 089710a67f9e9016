from vmip._kernels.base import Kernel
from vmip._kkt.base import KKTSolver
from vmip._operators.base import Operator
from vmip._steps.base import Step
from vmip._types import Array

class KKTStep(Step):
    stale: bool
    def __init__(
        self, function: Kernel, A: Operator, saddle: KKTSolver, weights: Array, ridge: Array
    ) -> None: ...
