from collections.abc import Callable

from vmip._base.limits import Limits
from vmip._base.types import Array
from vmip._operators.design.base import Design
from vmip._regression.families import Family
from vmip._regression.stages import Stages
from vmip._regression.working_set import WorkingSet

class Driver:
    design: Design
    loss: Family
    subset: WorkingSet
    stages: Stages
    objective: float
    gap: float
    rounds: int
    passes: int
    newton_steps: int
    def __init__(
        self,
        subset: WorkingSet,
        fits: int,
        finish: bool,
        admm: Callable[[WorkingSet, float, int], int],
    ) -> None: ...
    def start_from(self, w: Array, alpha: float) -> None: ...
    def solve(self, alpha: float, limits: Limits) -> int: ...
    def coefficients(self) -> Array: ...
    def correlations(self) -> Array: ...
    def curvatures(self) -> Array: ...
