from collections.abc import Sequence

from vmip._operators.base import Operator

class Gram(Operator):
    root: Operator
    scale: float
    def __init__(self, root: Operator, scale: float) -> None: ...

class Multiple(Operator):
    def __init__(self, inner: Operator, scale: float) -> None: ...

class BlockMatrix(Operator):
    blocks: tuple[tuple[Operator, int, int], ...]
    def __init__(
        self, blocks: Sequence[tuple[Operator, int, int]], shape: tuple[int, int]
    ) -> None: ...

class OperatorSum(BlockMatrix):
    def __init__(self, terms: Sequence[Operator]) -> None: ...
