"""What every function offers, and the four ways to make a new one from others."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from vmip._base.storage import Described, brief
from vmip._base.types import Array, Matrix, MatrixLike
from vmip._base.validate import as_entries, as_matrix, as_positive, as_vector, as_weights
from vmip._kernels.algebra import composed, summed, translated, with_prox
from vmip._kernels.base import Kernel
from vmip._operators import as_operator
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

    def __truediv__(self, divisor: float) -> "Function":
        return Scaled(self, 1 / as_positive(divisor, "divisor"))

    def __matmul__(self, K: MatrixLike) -> "Function":
        return Composition(self, K)

    def __add__(self, other: "Function") -> "Function":
        return Sum([self, other]) if isinstance(other, Function) else NotImplemented

    def __radd__(self, other: int) -> "Function":
        """Python's `sum` starts from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def _terms(self) -> list["Function"]:
        """Return the terms of a sum, with factors, shifts and matrices taken inside it."""
        return [self]

    def _outermost(self) -> tuple["Function", Matrix | None]:
        """Return h and K of a term h @ K, or else the term and None."""
        return self, None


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

    def _terms(self) -> list[Function]:
        return [self._with(function=term) for term in self.function._terms()]

    def _operand(self) -> str:
        return f"({self.function!r})" if isinstance(self.function, Sum) else repr(self.function)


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

    def _outermost(self) -> tuple[Function, Matrix | None]:
        function, K = self.function._outermost()
        return self._with(function=function), K

    def __repr__(self) -> str:
        return f"{self.factor:g} * {self._operand()}"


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
        return translated(self.function._kernel(size, scale), self.offset)

    def _norms(self, size: int) -> Norms:
        extent, slope = self.function._norms(size)
        return Norms(max(extent, spread(self.offset, size)), slope)

    def __repr__(self) -> str:
        return f"{self.function!r}.shift({brief(self.offset)})"


class Composition(_Derived):
    """h(Kx), which ``h @ K`` returns. So ``h.shift(d) @ K`` is h(Kx − d).

    Parameters
    ----------
    function : Function
    K : array, sparse matrix or LinearOperator
        A vector stands for one row.

    Examples
    --------
    >>> from vmip.functions import L1
    >>> (L1() @ [[1.0, -1.0], [0.0, 2.0]])([4.0, 1.0])
    5.0
    """

    def __init__(self, function: Function, K: MatrixLike) -> None:
        self.function = as_function(function, "function")
        is_row = len(getattr(K, "shape", None) or np.shape(K)) == 1
        self.K = as_matrix(np.reshape(K, (1, -1)) if is_row else K, "K")
        if function.size not in (None, self.K.shape[0]) or 0 in self.K.shape:
            raise ValueError(
                f"in {self!r}, the matrix has {self.K.shape[0]} rows and {self.size} columns, but "
                f"the function takes {function.size or 'one or more'} entries"
            )

    @property
    def size(self) -> int:
        return self.K.shape[1]

    def _with_vector(self, value: ArrayLike, size: int) -> Function:
        return super()._with_vector(value, self.K.shape[0])

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return composed(self.function._kernel(self.K.shape[0], scale), as_operator(self.K, "K"))

    def _outermost(self) -> tuple[Function, Matrix | None]:
        return self.function, self.K

    def shift(self, offset: ArrayLike) -> Function:
        offsets = np.full(self.size, as_entries(offset, "offset", self.size))
        return self._with(function=self.function.shift(as_operator(self.K, "K").matvec(offsets)))

    def __repr__(self) -> str:
        return f"{self._operand()} @ {brief(self.K)}"


class Sum(Function):
    """h₁(x) + h₂(x) + …, which ``h1 + h2`` returns, and `vmip.minimize` minimizes.

    Parameters
    ----------
    terms : iterable of Function

    Examples
    --------
    >>> from vmip.functions import L1, Box
    >>> 2 * L1() + Box(0, 1)
    2 * L1(weight=1) + Box(lower=0, upper=1)
    """

    def __init__(self, terms: Iterable[Function]) -> None:
        self.terms = [own for term in terms for own in as_function(term, "each term")._terms()]
        if not self.terms:
            raise ValueError("terms must not be empty")
        sized = [(index, term) for index, term in enumerate(self.terms) if term.size is not None]
        for index, term in sized:
            if term.size != sized[0][1].size:
                raise ValueError(
                    f"term {index}, {term!r}, takes {term.size} entries, but term {sized[0][0]}, "
                    f"{sized[0][1]!r}, takes {sized[0][1].size}"
                )

    @property
    def size(self) -> int | None:
        return next((term.size for term in self.terms if term.size is not None), None)

    def _terms(self) -> list[Function]:
        return self.terms

    def _kernel(self, size: int, scale: float = 1.0) -> Kernel:
        return summed([term._kernel(size, scale) for term in self.terms])

    def shift(self, offset: ArrayLike) -> Function:
        return Sum(term.shift(offset) for term in self.terms)

    def __repr__(self) -> str:
        return " + ".join(map(repr, self.terms))
