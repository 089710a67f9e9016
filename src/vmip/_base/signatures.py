"""Signatures that `help` prints legibly, and errors for options that do not exist."""

import difflib
import functools
import inspect
import re
from collections.abc import Callable, Set
from typing import Any, ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")
_ELSEWHERE = {
    "tol": r"^eps(_|$)|tol(_|$)|^toler|^thresh",
    "alpha": r"^(lam|lmbda|C$)",
    "alphas": r"^(lam|lmbda|Cs$)",
    "sample_weight": r"^weights$",
    "penalty_weights": r"^penalty_factor",
    "standardize": r"^normali[sz]e$",
}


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
                raise unknown_option(title, name, names)
        return function(*arguments, **options)

    bare = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
    vars(checked)["__signature__"] = inspect.Signature(bare)
    return checked


def _is_off(name: str, value: Any) -> bool:
    """A path has no history and no warm start, but takes either option if it is off."""
    return value is None if name == "warm_start" else name == "history" and not value


def unknown_option(title: str, name: str, names: Set[str]) -> TypeError:
    """Suggest what other libraries mean by the name, or else the option spelt most alike."""
    meant = [
        own for own, pattern in _ELSEWHERE.items() if own in names and re.search(pattern, name)
    ]
    nearest = (meant or difflib.get_close_matches(name, sorted(names - {"self"}), 1, cutoff=0.0))[0]
    return TypeError(
        f"{title}() got an unexpected keyword argument {name!r}; the nearest is {nearest!r}"
    )
