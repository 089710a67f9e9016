from vmip._base.types import Indices
from vmip._linalg.ordering import Graph

def dissect(graph: Graph, work: float) -> Indices | None: ...
