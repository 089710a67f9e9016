from typing import Any

class Routine:
    name: str

def as_routine(function: Any, name: str, is_prox: bool = False) -> Routine: ...
