from numpy.typing import ArrayLike

from vmip._admm.steps.base import Step
from vmip._base.types import Array

class Iterate:
    x: Step
    y: Step
    rows: int
    count: int
    beta: float
    def __init__(
        self,
        x: Step,
        y: Step,
        b: ArrayLike,
        beta: float,
        dual_step: float = 1,
        by_rows: bool = False,
    ) -> None: ...
    def move_to(self, x: ArrayLike, y: ArrayLike, multiplier: ArrayLike, beta: float) -> None: ...
    def set_offset(self, b: ArrayLike) -> None: ...
    def point(self) -> tuple[Array, Array, Array]: ...
