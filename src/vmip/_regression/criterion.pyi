from collections.abc import Callable

from vmip._admm.criterion import Criterion
from vmip._admm.iterate import Iterate
from vmip._regression.working_set import Block

class BlockGap(Criterion):
    objective: float
    def __init__(self, iterate: Iterate, block: Block, unit: float) -> None: ...

class RemoteGap(Criterion):
    def __init__(self, iterate: Iterate, error: Callable[[], float], unit: float) -> None: ...
