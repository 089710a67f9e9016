from vmip._base.types import Array, Indices, Matrix
from vmip._linalg.entries import Entries

class Rows:
    counts: Indices
    full: Array
    is_full: Matrix
    width: int
    matrix: Matrix
    singles: tuple[Indices, Indices, Array]
    def __init__(self, source: Matrix) -> None: ...
    def selected(self, kept: Matrix) -> Entries: ...
    def compressed(self, kept: Matrix) -> Matrix: ...
    def differences(self) -> tuple[Indices, Indices]: ...
