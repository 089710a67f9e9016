from collections.abc import Sequence

from vmip._operators.base import Operator

class Gram(Operator):
    root: Operator
    scale: float
    def __init__(self, root: Operator, scale: float) -> None: ...

class Multiple(Operator):
    def __init__(self, inner: Operator, scale: float) -> None: ...

class BlockDiagonal(Operator):
    def __init__(self, blocks: Sequence[Operator]) -> None: ...
