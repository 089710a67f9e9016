from vmip._admm.stopping.residuals import Residuals
from vmip._barrier.newton import NewtonSystem
from vmip._kkt.base import KKTSolver

class PrimalDualActiveSet:
    system: NewtonSystem
    count: int
    total: int
    def __init__(self, residuals: Residuals, kkt: KKTSolver) -> None: ...
