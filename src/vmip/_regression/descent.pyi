class CoordinateDescent:
    count: int
