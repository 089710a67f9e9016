"""Signatures that `help` prints legibly, and errors for options that do not exist."""

import difflib
import functools
import inspect
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")


class _Unchanged:
    def __repr__(self) -> str:
        return "<unchanged>"


#: The default of a solver's option for one solve, for which None has a meaning of its own.
UNCHANGED: Any = _Unchanged()


def entry_point(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """Mark a public function. NumPy's types would fill a screen, so `help` leaves them out."""
    signature = inspect.signature(function)
    names, title = frozenset(signature.parameters), function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Returned:
        for name in () if names.issuperset(options) else sorted(options.keys() - names):
            if not (title.endswith("_path") and _is_off(name, options.pop(name))):
                raise TypeError(_unknown(title, name, names))
        return function(*arguments, **options)

    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    vars(checked)["__signature__"] = inspect.Signature(bare)
    return checked


def _is_off(name: str, value: Any) -> bool:
    """A path has no history and no warm start, but takes either option if it is off."""
    return value is None if name == "warm_start" else name == "history" and not value


def _unknown(title: str, name: str, names: frozenset[str]) -> str:
    nearest = difflib.get_close_matches(name, sorted(names - {"self"}), 1, cutoff=0.0)[0]
    return f"{title}() got an unexpected keyword argument {name!r}; the nearest is {nearest!r}"
