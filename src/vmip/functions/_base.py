"""What every function offers, and the two ways to change any of them."""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.storage import Described
from vmip._base.types import Array
from vmip._base.validate import as_entries, as_positive, as_vector, as_weights
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Translated
from vmip._kernels.smooth import IterativeProx
from vmip._operators.spectrum import inner


class Norms(NamedTuple):
    """The norms that a function's own data suggest for its argument and its subgradients.

    Zero stands for no suggestion.
    """

    extent: float = 0.0
    slope: float = 0.0


def spread(entries: ArrayLike, size: int) -> float:
    """Return the norm of a vector, or of one number repeated."""
    vector = np.ravel(entries)
    return (size * inner(vector, vector) / vector.size) ** 0.5


def common_size(**arguments: Array) -> int | None:
    """Return the length of the arguments that are vectors."""
    sizes = {name: len(value) for name, value in arguments.items() if value.ndim}
    if len(set(sizes.values())) > 1:
        raise ValueError(f"{' and '.join(sizes)} must have the same length, not {sizes}")
    return next(iter(sizes.values()), None)


def with_prox(kernel: Kernel) -> Kernel:
    return kernel if kernel.has_prox else IterativeProx(kernel)


class Function(Described):
    """A closed convex function of a vector. Use `Custom` to write one of your own.

    Examples
    --------
    >>> from vmip.functions import L1
    >>> h = 2 * L1().shift([1.0, 1.0])
    >>> h([0.0, 4.0])
    8.0
    >>> h.prox([0.0, 4.0], step=1.0)
    array([1., 2.])
    """

    __array_ufunc__ = None  # so that a NumPy number times a function scales it
    #: The argument that `Solver.update` replaces by name, and a kernel that holds it as it is.
    _vector: Any = None
    _vector_holder: type[Kernel] | None = None

    @property
    def size(self) -> int | None:
        """The length of the argument, or None if any will do."""
        return None

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        """Compile scale · self, with work space of its own."""
        raise TypeError("use vmip.functions.Custom to write a function of your own")

    def _norms(self, size: int) -> Norms:
        return Norms()

    def _with(self, **arguments: Any) -> Self:
        """Return a copy with other arguments, which have been checked."""
        new = object.__new__(type(self))
        new.__dict__.update(self.__dict__, **arguments)
        return new

    def _as_vector(self, value: ArrayLike, size: int) -> Any:
        """Check a new value for `_vector`, where the function's argument has this size."""
        raise NotImplementedError

    def _with_vector(self, value: ArrayLike, size: int) -> "Function":
        return self._with(**{self._vector: self._as_vector(value, size)})

    def _argument(self, x: ArrayLike, name: str) -> Array:
        x = as_vector(x, name, self.size)
        if not x.size:
            raise ValueError(f"{name} must not be empty")
        return x

    def __call__(self, x: ArrayLike) -> float:
        """Return the value at x."""
        x = self._argument(x, "x")
        return self._kernel(x.size).value_at(x)

    def prox(self, v: ArrayLike, step: float = 1.0) -> Array:
        """Return the minimizer of h(x) + ‖x − v‖² / (2 · step)."""
        v = self._argument(v, "v")
        steps = np.full(v.size, as_positive(step, "step"))
        return with_prox(self._kernel(v.size)).prox_at(v, steps)

    def gradient(self, x: ArrayLike) -> Array:
        """Return the gradient at x, of a smooth function."""
        x = self._argument(x, "x")
        kernel = self._kernel(x.size)
        if not kernel.smooth:
            raise TypeError(f"{type(self).__name__} has no gradient")
        return kernel.gradient_at(x)

    def shift(self, offset: ArrayLike) -> "Function":
        """Return x ↦ h(x − offset)."""
        return Shifted(self, offset)

    def __mul__(self, factor: float) -> "Function":
        return Scaled(self, factor)

    __rmul__ = __mul__


class Weighted(Function):
    """A sum over the entries, with a weight for each or one for all."""

    _vector = "weight"

    def __init__(self, weight: ArrayLike = 1.0) -> None:
        self.weight = as_weights(weight, "weight")

    @property
    def size(self) -> int | None:
        return common_size(weight=self.weight)

    def _as_vector(self, value: ArrayLike, size: int) -> Any:
        return as_weights(value, "weight", size)


def as_function(value: object, name: str) -> Function:
    if not isinstance(value, Function):
        raise TypeError(
            f"{name} must be a function from vmip.functions, such as L1(1.0), not {value!r}; "
            "Custom wraps one of your own"
        )
    return value


class _Derived(Function):
    function: Function

    @property
    def _vector(self) -> str | None:
        return self.function._vector

    def _with_vector(self, value: ArrayLike, size: int) -> Function:
        return self._with(function=self.function._with_vector(value, size))


class Scaled(_Derived):
    """factor · h(x), which ``factor * h`` returns.

    Parameters
    ----------
    function : Function
    factor : float
        Positive.

    Examples
    --------
    >>> from vmip.functions import L1
    >>> (3 * L1())([1.0, -1.0])
    6.0
    """

    def __init__(self, function: Function, factor: float) -> None:
        self.function = as_function(function, "function")
        self.factor = as_positive(factor, "factor")

    @property
    def size(self) -> int | None:
        return self.function.size

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return self.function._kernel(size, scale * self.factor)

    def _norms(self, size: int) -> Norms:
        extent, slope = self.function._norms(size)
        return Norms(extent, self.factor * slope)

    def shift(self, offset: ArrayLike) -> Function:
        return Scaled(self.function.shift(offset), self.factor)


class Shifted(_Derived):
    """h(x − offset), which ``h.shift(offset)`` returns.

    Parameters
    ----------
    function : Function
    offset : float or array_like

    Examples
    --------
    >>> from vmip.functions import L1
    >>> L1().shift([1.0, 2.0])([1.0, 0.0])
    2.0
    """

    def __init__(self, function: Function, offset: ArrayLike) -> None:
        self.function = as_function(function, "function")
        self.offset = as_entries(offset, "offset", function.size)

    @property
    def size(self) -> int | None:
        return common_size(offset=self.offset) or self.function.size

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        moved = self.function.shift(self.offset)  # a box moves its bounds, which then hold exactly
        if not isinstance(moved, Shifted):
            return moved._kernel(size, scale)
        return Translated(self.function._kernel(size, scale), self.offset)

    def _norms(self, size: int) -> Norms:
        extent, slope = self.function._norms(size)
        return Norms(max(extent, spread(self.offset, size)), slope)
