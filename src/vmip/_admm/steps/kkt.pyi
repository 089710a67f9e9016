from vmip._admm.steps.base import Step
from vmip._kernels.base import Kernel
from vmip._kkt.weighted import KKTSystem
from vmip._operators.base import Operator

class KKTStep(Step):
    system: KKTSystem
    def __init__(self, function: Kernel, operator: Operator, system: KKTSystem) -> None: ...
