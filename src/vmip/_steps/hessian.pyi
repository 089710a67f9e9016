from vmip._kernels.base import Kernel
from vmip._kkt.weighted import HessianSystem
from vmip._operators.base import Operator
from vmip._steps.lbfgs import LBFGSStep

class HessianStep(LBFGSStep):
    def __init__(self, function: Kernel, operator: Operator, hessian: HessianSystem) -> None: ...
