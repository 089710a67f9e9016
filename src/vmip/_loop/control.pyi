from vmip._loop.anderson import Anderson
from vmip._loop.iterate import Iterate
from vmip._loop.penalty import PenaltyRule
from vmip._types import Array

class Control:
    rule: PenaltyRule | None
    safe: bool
    fallbacks: int
    best: dict[str, float]
    def __init__(
        self,
        iterate: Iterate,
        half_step: float,
        rule: PenaltyRule | None,
        anderson: Anderson | None,
        guarded: bool,
    ) -> None: ...
    def best_point(self) -> tuple[Array, Array, Array]: ...
