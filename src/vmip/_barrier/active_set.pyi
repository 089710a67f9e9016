from collections.abc import Callable

from vmip._admm.stopping.residuals import Residuals
from vmip._barrier.newton import NewtonSystem
from vmip._base.limits import Deadline
from vmip._base.types import Array
from vmip._kkt.base import KKTSolver

class PrimalDualActiveSet:
    system: NewtonSystem
    count: int
    total: int
    def __init__(self, residuals: Residuals, kkt: KKTSolver) -> None: ...
    def move_to(self, y: Array, u: Array) -> None: ...
    def solve(self, limit: int, deadline: Deadline, observer: Callable[[], bool] | None) -> int: ...
