from collections.abc import Callable

from vmip._barrier.active_rows import ActiveRows
from vmip._barrier.newton import NewtonSystem
from vmip._kkt.base import KKTSolver
from vmip._loop.watch import Watch
from vmip._optimality.certificates import Certificates
from vmip._optimality.residuals import Residuals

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
