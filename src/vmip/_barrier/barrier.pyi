from collections.abc import Callable

from vmip._barrier.newton import NewtonSystem
from vmip._barrier.saddles import Saddle
from vmip._loop.watch import Watch
from vmip._polyhedral.certificates import Certificates
from vmip._polyhedral.judge import Judge

class Barrier:
    system: NewtonSystem
    count: int
    def __init__(self, judge: Judge, saddle: Saddle, certificates: Certificates | None) -> None: ...
    def solve(self, limit: int, watch: Watch, observer: Callable[[], bool] | None) -> int: ...
