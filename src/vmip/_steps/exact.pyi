from vmip._kernels.base import Kernel
from vmip._operators.base import Operator
from vmip._steps.base import Step
from vmip._steps.systems import System

class ExactStep(Step):
    system: System
    def __init__(self, function: Kernel, operator: Operator, system: System) -> None: ...
