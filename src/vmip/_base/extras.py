"""The error for an optional dependency that is not installed."""

import json
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote, urlparse


def require_extra(module: str, extra: str) -> None:
    if find_spec(module) is None:
        raise ImportError(
            f'this part of vmip needs {module}; install it with pip install "{_origin(extra)}"'
        )


def _origin(extra: str) -> str:
    """Return the requirement, by where vmip came from: it is not on PyPI."""
    from importlib import metadata

    clone = Path(__file__).parents[3]
    if (clone / "pyproject.toml").exists() and (clone / "src/vmip").is_dir():
        return f"{clone}[{extra}]"
    with suppress(metadata.PackageNotFoundError, KeyError):
        record = json.loads(metadata.distribution("vmip").read_text("direct_url.json") or "{}")
        url = urlparse(record["url"])
        if "vcs_info" in record:
            return f"vmip[{extra}] @ git+{url.geturl()}"
        return (
            f"{unquote(url.path)}[{extra}]"
            if url.scheme == "file"
            else f"vmip[{extra}] @ {url.geturl()}"
        )
    return f"/path/to/vmip[{extra}]"
