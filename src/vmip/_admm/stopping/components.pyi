from vmip._base.types import Indices
from vmip._operators.base import Operator
from vmip._operators.rows import Rows

def label_components(
    couplings: list[tuple[Operator, int]], rows: Rows, ties: Indices | None
) -> Indices: ...
