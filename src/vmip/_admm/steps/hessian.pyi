from vmip._admm.steps.lbfgs import LBFGSStep
from vmip._kernels.base import Kernel
from vmip._kkt.weighted import HessianSystem
from vmip._operators.base import Operator

class HessianStep(LBFGSStep):
    def __init__(self, function: Kernel, operator: Operator, hessian: HessianSystem) -> None: ...
