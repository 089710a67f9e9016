from vmip._admm.control import Control
from vmip._admm.criterion import Criterion
from vmip._admm.iterate import Iterate
from vmip._base.limits import Limits

class Engine:
    iterate: Iterate
    criterion: Criterion
    control: Control
    def __init__(self, iterate: Iterate, criterion: Criterion, control: Control) -> None: ...
    def solve(self, limits: Limits, resume: bool = False) -> int: ...
    def work(self) -> dict[str, int]: ...
