from collections.abc import Callable

from vmip._admm.stopping.certificates import Certificates
from vmip._admm.stopping.residuals import Residuals
from vmip._barrier.active_set import ActiveRows
from vmip._barrier.newton import NewtonSystem
from vmip._base.limits import Watch
from vmip._kkt.base import KKTSolver

class Barrier:
    system: NewtonSystem
    count: int
    def __init__(
        self,
        residuals: Residuals,
        kkt: KKTSolver,
        polish: ActiveRows,
        certificates: Certificates | None,
        retries: bool,
    ) -> None: ...
    def solve(self, limit: int, watch: Watch, observer: Callable[[], bool] | None) -> int: ...
