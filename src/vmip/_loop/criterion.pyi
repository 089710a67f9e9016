from vmip._loop.iterate import Iterate

class Criterion:
    tolerance: float
    interval: int
    last: dict[str, float]
    def __init__(self, iterate: Iterate, x_gain: float, y_gain: float) -> None: ...
    def set_floors(self, primal: float, dual: float) -> None: ...
