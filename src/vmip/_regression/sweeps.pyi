class Sweeps:
    count: int
