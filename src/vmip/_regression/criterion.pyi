from collections.abc import Callable

from vmip._admm.criterion import Criterion
from vmip._admm.iterate import Iterate
from vmip._regression.working_set import WorkingSet

class WorkingSetGap(Criterion):
    objective: float
    def __init__(self, iterate: Iterate, subset: WorkingSet, unit: float) -> None: ...

class RemoteGap(Criterion):
    def __init__(self, iterate: Iterate, error: Callable[[], float], unit: float) -> None: ...
