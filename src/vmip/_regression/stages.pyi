from collections.abc import Callable

from vmip._regression.active_set import ActiveSet
from vmip._regression.descent import Sweeps
from vmip._regression.group_newton import GroupNewton
from vmip._regression.working_set import Block

class Stages:
    sweeps: Sweeps
    active_set: ActiveSet
    group_newton: GroupNewton
    iterations: int
    def __init__(
        self, block: Block, finish: bool, admm: Callable[[Block, float, int], int]
    ) -> None: ...
