"""Pickles hold plain data and a format version, under public class names."""

from collections.abc import Iterable
from typing import Any

FORMAT = 2


def readable(state: dict[str, Any]) -> dict[str, Any]:
    """Return a stored state without its format version, which must be a known one."""
    state = dict(state)
    version = state.pop("format")
    if version > FORMAT:
        raise ValueError(
            f"this object was stored in format {version}, and this version of vmip reads up to "
            f"{FORMAT}; upgrade vmip"
        )
    return state


class Stored:
    def _state(self) -> dict[str, Any]:
        return vars(self)

    def _restore(self, state: dict[str, Any]) -> None:
        vars(self).update(state)

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT, **self._state()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._restore(readable(state))


class Described(Stored):
    """An object whose attributes are its constructor's arguments."""

    def __repr__(self) -> str:
        shown = (
            f"{name.lstrip('_')}={brief(value)}"
            for name, value in vars(self).items()
            if value is not None
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def brief(value: Any) -> str:
    shape = getattr(value, "shape", None)
    if shape is None or isinstance(value, Stored):
        return repr(value)
    return f"<{' × '.join(map(str, shape))} {type(value).__name__}>" if shape else f"{value:g}"


def publish(namespace: dict[str, Any], names: Iterable[str]) -> None:
    """Give classes the module that exports them, so that pickles name no private one."""
    for name in names:
        if isinstance(namespace[name], type):
            namespace[name].__module__ = namespace["__name__"]
