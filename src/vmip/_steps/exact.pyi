from vmip._kernels.base import Kernel
from vmip._kkt.base import System
from vmip._operators.base import Operator
from vmip._steps.base import Step

class ExactStep(Step):
    system: System
    def __init__(self, function: Kernel, operator: Operator, system: System) -> None: ...
