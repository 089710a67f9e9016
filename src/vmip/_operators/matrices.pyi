from vmip._base.types import Array, Matrix
from vmip._operators.base import Operator
from vmip._operators.routines import Routine

class Explicit(Operator): ...

class Dense(Explicit):
    def __init__(self, matrix: Array, symmetric: bool = False, repeated: bool = True) -> None: ...
    def exchange(self, matrix: Array) -> None: ...

class Sparse(Explicit):
    def __init__(self, matrix: Matrix) -> None: ...

class Callback(Operator):
    def __init__(
        self,
        shape: tuple[int, int],
        forward: Routine,
        backward: Routine,
        diagonal: Array | None = None,
    ) -> None: ...
    def form(self) -> None: ...
