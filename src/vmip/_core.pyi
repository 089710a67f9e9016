from collections.abc import Callable

from vmip._admm.control import Control
from vmip._admm.criterion import Criterion
from vmip._admm.iterate import Iterate
from vmip._base.limits import Deadline

class Engine:
    iterate: Iterate
    criterion: Criterion
    control: Control
    products: int
    factorizations: int
    def __init__(self, iterate: Iterate, criterion: Criterion, control: Control) -> None: ...
    def solve(
        self,
        limit: int,
        deadline: Deadline,
        observer: Callable[[], bool] | None = None,
        observe_all: bool = False,
        resume: bool = False,
    ) -> int: ...
    def work(self) -> dict[str, int]: ...
