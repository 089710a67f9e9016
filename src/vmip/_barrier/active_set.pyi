from vmip._admm.stopping.residuals import Residuals
from vmip._barrier.newton import NewtonSystem
from vmip._base.limits import Limits
from vmip._base.types import Array
from vmip._kkt.base import KKTSolver

class PrimalDualActiveSet:
    system: NewtonSystem
    count: int
    total: int
    def __init__(self, residuals: Residuals, kkt: KKTSolver) -> None: ...
    def move_to(self, y: Array, u: Array) -> None: ...
    def solve(self, limits: Limits) -> int: ...
