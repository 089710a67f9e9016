class Criterion:
    tolerance: float
    interval: int
    last: dict[str, float]
