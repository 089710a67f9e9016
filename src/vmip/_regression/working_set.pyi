from vmip._base.types import Array, Indices
from vmip._operators.base import Operator
from vmip._operators.design.base import Design
from vmip._regression.families import Family
from vmip._regression.penalty import Penalty

class WorkingSet(Operator):
    design: Design
    loss: Family
    penalty: Penalty
    count: int
    tasks: int
    version: int
    def __init__(
        self,
        design: Design,
        loss: Family,
        whole: Penalty,
        members: Indices | None,
        may_be_rough: bool,
    ) -> None: ...
    @property
    def has_root(self) -> bool: ...
    @property
    def is_whole_problem(self) -> bool: ...
    def root(self) -> Array: ...
    def diagonal(self) -> Array: ...
    def group_starts(self) -> Indices: ...
    def point(self) -> tuple[Array, Array]: ...
    def move_to(self, w: Array, correlation: Array) -> None: ...
