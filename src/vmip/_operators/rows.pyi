from vmip._base.types import Array, Indices, Matrix
from vmip._linalg.entries import Entries
from vmip._operators.base import Operator

class Rows(Operator):
    nonzeros: int
    full_rows: int
    empty_rows: int
    counts: Indices
    full: Array
    is_full: Matrix
    width: int
    singles: tuple[Indices, Indices, Array]
    def __init__(self, source: Matrix) -> None: ...
    def selected(self, kept: Matrix) -> Entries: ...
    def compressed(self, kept: Matrix) -> Matrix: ...
