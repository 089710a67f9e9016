from collections.abc import Sequence

from numpy.typing import ArrayLike

from vmip._admm.iterate import Iterate
from vmip._admm.stopping.residuals import Residuals
from vmip._base.types import Array, Indices
from vmip._kernels.base import Kernel
from vmip._operators.base import Operator
from vmip._solver.criterion import ResidualTest
from vmip._solver.problem import CompiledProblem

def block_to_eliminate(problem: CompiledProblem) -> int | None: ...

class StandardForm:
    sign: float
    g: Kernel
    f: Kernel
    K: Operator
    kernels: tuple[Kernel, Kernel]
    rows: int
    def __init__(
        self, problem: CompiledProblem, eliminated: int | None, whole: bool = False
    ) -> None: ...
    def compose(self, kernels: Sequence[Kernel]) -> None: ...
    def is_smooth_part(self, block: int) -> bool: ...
    def shape(self) -> Array | None: ...
    def stacked(self) -> tuple[Indices, Indices, Array] | None: ...
    def set_offset(self, b: ArrayLike) -> None: ...
    def point(self, residuals: Residuals, best: bool) -> tuple[Array, Array, Array]: ...
    def lifted(self, x: ArrayLike, y: ArrayLike, multiplier: ArrayLike) -> tuple[Array, Array]: ...

class TwoBlockTest(ResidualTest):
    def __init__(self, iterate: Iterate, residuals: Residuals, form: StandardForm) -> None: ...
