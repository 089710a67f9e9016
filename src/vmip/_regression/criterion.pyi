from collections.abc import Callable

from vmip._loop.criterion import Criterion
from vmip._loop.iterate import Iterate
from vmip._regression.block import Block

class BlockGap(Criterion):
    objective: float
    def __init__(self, iterate: Iterate, block: Block, unit: float) -> None: ...

class RemoteGap(Criterion):
    def __init__(self, iterate: Iterate, error: Callable[[], float], unit: float) -> None: ...
