from vmip._base.types import Array, Indices
from vmip._operators.rows import Rows

class SingletonPolish:
    def __init__(
        self, size: int, rows: Rows | None, singles: tuple[Indices, Indices, Array] | None
    ) -> None: ...
