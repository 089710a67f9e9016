"""The error for an optional dependency that is not installed."""

from importlib.util import find_spec


def require_extra(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise ImportError(
            f"this part of vmip needs {module}; install it with "
            f'pip install "/path/to/vmip[{extra}]", where the path is that of vmip\'s source'
        )
