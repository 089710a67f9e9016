from vmip._base.types import Indices, Matrix

class Graph:
    size: int
    def __init__(self, matrix: Matrix) -> None: ...

def minimum_degree(graph: Graph, stages: Indices | None = None) -> Indices: ...
