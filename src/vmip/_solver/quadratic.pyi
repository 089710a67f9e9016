from typing import Any

from numpy.typing import ArrayLike

from vmip._base.types import Matrix, MatrixLike
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.program import Program

class QuadraticProgram:
    size: int
    rows: int
    P: Matrix | None
    A: Matrix | None
    program: Program
    def __init__(
        self,
        P: MatrixLike | None,
        q: ArrayLike,
        A: MatrixLike | None,
        l: ArrayLike | None,
        u: ArrayLike | None,
        options: Options,
    ) -> None: ...
    def update(
        self,
        P: MatrixLike | None,
        q: ArrayLike | None,
        A: MatrixLike | None,
        l: ArrayLike | None,
        u: ArrayLike | None,
    ) -> None: ...
    def solve(self, monitor: Monitor) -> Any: ...
    def data(self) -> dict[str, Any]: ...
