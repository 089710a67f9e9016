from vmip._base.types import Indices, Matrix

class Graph:
    size: int
    def __init__(self, terms: tuple[Matrix, ...]) -> None: ...

def minimum_degree(graph: Graph, stages: Indices | None = None) -> Indices: ...
