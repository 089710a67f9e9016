"""Sums, shifts and compositions of kernels, each in the form that the engine solves best."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator

from vmip._base.types import Array
from vmip._base.validate import as_matrix
from vmip._kernels.base import Kernel
from vmip._kernels.calculus import Blocks, Translated
from vmip._kernels.lifted import Lifted
from vmip._kernels.smooth import Composed, IterativeProx
from vmip._kernels.sums import Composite, SmoothSum
from vmip._operators import as_operator
from vmip._operators.base import Diagonal, Operator
from vmip._operators.composite import BlockMatrix, Gram, OperatorSum


def with_prox(kernel: Kernel) -> Kernel:
    return kernel if kernel.has_prox else IterativeProx(kernel)


def is_identity(K: Operator) -> bool:
    return isinstance(K, Diagonal) and K.entries.ndim == 0 and K.entries == 1


def is_entrywise(h: Kernel) -> bool:
    return h.has_prox and h.separable and h.ties() is None


def is_diagonal_quadratic(h: Kernel) -> bool:
    return h.quadratic and isinstance(h.hessian, Diagonal)


def product(left: Operator, right: Operator) -> Operator:
    if is_identity(left) or is_identity(right):
        return right if is_identity(left) else left
    if left.explicit and right.explicit:
        return as_operator(as_matrix(left.matrix() @ right.matrix(), "a product"), "a product")
    chain = LinearOperator(
        (left.rows, right.columns),
        lambda x: left.matvec(right.matvec(x)),
        lambda y: right.rmatvec(left.rmatvec(y)),
        dtype=float,
    )
    return as_operator(chain, "a product")


def stack(parts: Sequence[Operator]) -> Operator:
    """Return the operators, one below the other."""
    starts = np.cumsum([0, *(part.rows for part in parts)]).tolist()
    placed = [(part, start, 0) for part, start in zip(parts, starts, strict=False)]
    return BlockMatrix(placed, (starts[-1], parts[0].columns)) if len(parts) > 1 else parts[0]


def as_rows(kernel: Kernel) -> tuple[Kernel, Operator]:
    """Return h and K such that the kernel is h(Kx), and h has a prox."""
    if isinstance(kernel, Lifted):
        return kernel.inner, kernel.K
    if isinstance(kernel, Composed) and kernel.loss.has_prox:
        return kernel.loss, kernel.X
    return with_prox(kernel), Diagonal(1.0, kernel.size)


def translated(kernel: Kernel, offset: Array) -> Kernel:
    if not isinstance(kernel, Lifted):
        return Translated(kernel, offset)
    return Lifted(Translated(kernel.inner, kernel.K.matvec(np.full(kernel.size, offset))), kernel.K)


def composed(kernel: Kernel, K: Operator) -> Kernel:
    """Return x ↦ kernel(Kx)."""
    if is_identity(K):
        return kernel
    if not kernel.smooth:
        inner, own = as_rows(kernel)
        return Lifted(inner, product(own, K))
    if isinstance(kernel, Composed):
        return composed(kernel.loss, product(kernel.X, K))
    return Composed(kernel, K, None if kernel.hessian is None else _congruent(kernel.hessian, K))


def _congruent(Q: Operator, K: Operator) -> Operator:
    """Return KᵀQK."""
    if isinstance(Q, Diagonal) and Q.entries.ndim == 0:
        return Gram(K, float(Q.entries)) if Q.entries else Diagonal(0.0, K.columns)
    if isinstance(Q, Diagonal | Gram):
        return Gram(product(_root(Q), K), 1.0)
    right = product(Q, K)
    if right.explicit and K.explicit:
        matrix = K.matrix().T @ right.matrix()
        return as_operator(as_matrix((matrix + matrix.T) / 2, "P"), "P", symmetric=True)
    chain = LinearOperator((K.columns,) * 2, lambda x: K.rmatvec(right.matvec(x)), dtype=float)
    return as_operator(chain, "P", symmetric=True)


def _root(Q: Diagonal | Gram) -> Operator:
    if isinstance(Q, Diagonal):
        return Diagonal(np.sqrt(Q.entries), Q.rows)
    return product(Diagonal(Q.scale**0.5, Q.root.rows), Q.root)


def side_by_side(kernels: Sequence[Kernel]) -> Kernel:
    """Return the sum of functions of consecutive slices."""
    if all(kernel.smooth for kernel in kernels):
        return Blocks(kernels)
    if not any(isinstance(kernel, Lifted) for kernel in kernels):
        return Blocks([with_prox(kernel) for kernel in kernels])
    inners, operators = zip(*map(as_rows, kernels), strict=True)
    corners = np.cumsum([(0, 0), *(K.shape for K in operators)], axis=0).tolist()
    placed = [(K, row, column) for K, (row, column) in zip(operators, corners, strict=False)]
    return Lifted(Blocks(inners), BlockMatrix(placed, tuple(corners[-1])))


def summed(kernels: Sequence[Kernel]) -> Kernel:
    """Return the sum of functions of one vector."""
    if len(kernels) == 1:
        return kernels[0]
    others = [kernel for kernel in kernels if not is_diagonal_quadratic(kernel)]
    if len(others) == 1 and is_entrywise(others[0]) and not others[0].smooth:
        return Composite(summed([kernel for kernel in kernels if kernel.smooth]), others[0])
    if not all(kernel.smooth for kernel in kernels):
        inners, operators = zip(*map(as_rows, kernels), strict=True)
        return Lifted(Blocks(inners), stack(operators))
    designs = [X for kernel in kernels if (X := kernel.design()) is not None]
    design = stack(designs) if len(designs) == len(kernels) else None
    return SmoothSum(kernels, _summed_hessian(kernels), design)


def _summed_hessian(kernels: Sequence[Kernel]) -> Operator | None:
    parts = [kernel.hessian for kernel in kernels if kernel.hessian is not None]
    if len(parts) < len(kernels):
        return None
    diagonal = Diagonal(sum(Q.entries for Q in parts if isinstance(Q, Diagonal)), kernels[0].size)
    parts = [Q for Q in parts if not isinstance(Q, Diagonal)]
    if diagonal.entries.any() or not parts:
        parts.append(diagonal)
    if len(parts) == 1:
        return parts[0]
    roots = [Q for Q in parts if isinstance(Q, Diagonal | Gram) and _is_sparse(Q)]
    if len(roots) == len(parts) and all(kernel.quadratic for kernel in kernels):
        return Gram(stack([_root(Q) for Q in roots]), 1.0)  # its factor may be far sparser
    return OperatorSum(parts)


def _is_sparse(Q: Diagonal | Gram) -> bool:
    return isinstance(Q, Diagonal) or (Q.explicit and sparse.issparse(Q.root.matrix()))
