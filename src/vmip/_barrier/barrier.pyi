from vmip._admm.stopping.certificates import Certificates
from vmip._admm.stopping.residuals import Residuals
from vmip._barrier.active_set import PrimalDualActiveSet
from vmip._barrier.newton import NewtonSystem
from vmip._base.limits import Limits
from vmip._kkt.base import KKTSolver

class Barrier:
    system: NewtonSystem
    count: int
    def __init__(
        self,
        residuals: Residuals,
        kkt: KKTSolver,
        polish: PrimalDualActiveSet,
        certificates: Certificates | None,
        retries: bool,
    ) -> None: ...
    def solve(self, limits: Limits) -> int: ...
