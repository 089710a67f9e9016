from vmip._admm.steps.base import Step
from vmip._kernels.base import Kernel
from vmip._kkt.base import System
from vmip._operators.base import Operator

class ExactStep(Step):
    system: System
    def __init__(self, function: Kernel, operator: Operator, system: System) -> None: ...
