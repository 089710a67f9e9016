from typing import Any

from vmip._admm.stopping.residuals import Residuals
from vmip._base.result import Status
from vmip._base.types import Array
from vmip._kernels.base import Kernel
from vmip._kkt.base import KKTSolver
from vmip._kkt.plan import Pattern
from vmip._operators.base import Operator
from vmip._solver.admm import ADMM
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.parts import Parts, Requirements

class Program:
    options: Options
    parts: Parts
    residuals: Residuals
    admm: ADMM
    certificate: Array | None
    iterations: int
    work: dict[str, int]
    start: tuple[Array, Array] | None
    misses: tuple[int, int]
    def __init__(
        self,
        g: Kernel,
        K: Operator,
        f: Kernel,
        options: Options,
        needs: Requirements,
        pattern: Pattern | None = None,
    ) -> None: ...
    def start_from(
        self, start: tuple[Array, Array] | None, misses: tuple[int, int] | None = None
    ) -> None: ...
    def solve(self, monitor: Monitor) -> Status: ...
    def exchange(self, g: Kernel, f: Kernel) -> None: ...
    def sole_solver(self) -> KKTSolver | None: ...
    def follow(self, diagonal: Array) -> None: ...
    def prepare(self) -> int: ...
    def learned(self) -> dict[str, Any] | None: ...
    def recall(self, learned: dict[str, Any] | None) -> None: ...
