from collections.abc import Callable

from vmip._regression.active_set import ActiveSet
from vmip._regression.block import Block
from vmip._regression.group_newton import GroupNewton
from vmip._regression.sweeps import Sweeps

class Stages:
    sweeps: Sweeps
    active_set: ActiveSet
    group_newton: GroupNewton
    iterations: int
    def __init__(
        self, block: Block, finish: bool, admm: Callable[[Block, float, int], int]
    ) -> None: ...
