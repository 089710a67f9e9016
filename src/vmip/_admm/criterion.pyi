class Criterion:
    last: dict[str, float]
