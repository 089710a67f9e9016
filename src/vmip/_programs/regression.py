"""Regression with a penalty or constraints on Dw, as a program."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize, sparse

from vmip._assembly import as_metric
from vmip._kernels.base import Kernel
from vmip._kernels.norms import GroupNorms
from vmip._kernels.separable import Parabolas
from vmip._kernels.smooth import QuadraticForm
from vmip._linalg.structure import choose_factor, column_squares, gram
from vmip._operators import as_operator
from vmip._operators.assembled import stack, transformed
from vmip._operators.base import Diagonal
from vmip._operators.composite import Gram
from vmip._operators.definite import is_positive_definite
from vmip._operators.matrices import Dense
from vmip._operators.spectrum import inner, mean_gain, norm, probe
from vmip._programs.pieces import Pieces
from vmip._programs.program import Program
from vmip._programs.rows import Rows
from vmip._programs.scaling import Scaling
from vmip._progress import Monitor, Progress
from vmip._regression.data import as_sample_weights, centre
from vmip._result import Status
from vmip._steps.systems import DiagonalSystem, FactoredSystem, System
from vmip._types import Array, Indices, Matrix
from vmip._validate import as_flag, as_real, is_operator, require_finite

WELL_POSED = 1e-9  # the least eigenvalue, at unit diagonal, of a Gram matrix that gives a true gap
SMALL_GRAM = 2000  # features; up to here a tall sparse X is worth its dense Gram matrix
GRID_TOLERANCE = 1e-8
GRID_MARGIN = 1 + 1e-4  # for the error of that fit


@dataclass
class Structure:
    """alpha · Σ weights · |Dw|, or a sum of norms of groups of those rows; and constraints."""

    D: Matrix
    weights: Array
    group_starts: Indices | None = None
    #: Each is (matrix, lower, upper).
    constraints: list[tuple[Matrix, Any, Any]] = field(default_factory=list)


@dataclass
class RobustLoss:
    """A residual r = y − fit costs up to `above` for each unit over zero, and `below` under it."""

    above: float
    below: float
    rounded: bool  # as r²/2 between those slopes

    def slope(self, r: Array) -> Array:
        steep = r if self.rounded else np.where(r > 0, np.inf, -np.inf)
        return np.clip(steep, -self.below, self.above)

    def value(self, r: Array) -> Array:
        return self.slope(r) * (r - self.rounded * self.slope(r) / 2)

    def location(self, y: Array, weights: Array) -> float:
        """Return the best constant fit."""
        if not self.rounded or np.ptp(y) == 0:
            share = self.above / (self.above + self.below)
            return float(np.quantile(y, share, weights=weights, method="inverted_cdf"))
        ends = y.min(), y.max()
        return optimize.brentq(
            lambda c: inner(weights, self.slope(y - c)), *ends, xtol=1e-14 * np.ptp(y)
        )


class StructuredModel:
    """The variables are w, and then the intercept unless centring has removed it."""

    def __init__(
        self,
        X: Matrix,
        y: Array,
        structure: Structure,
        loss: RobustLoss | None,
        *,
        fit_intercept: bool,
        sample_weight: ArrayLike | None,
        finish: bool,
        metric: Any,
    ) -> None:
        self.structure, self.features = structure, X.shape[1]
        weights, centred = (
            as_sample_weights(sample_weight, len(y)),
            as_flag(fit_intercept, "fit_intercept"),
        )
        options = {"finish": as_flag(finish, "finish"), "metric": as_metric(metric)}
        self.extra = centred and (loss is not None or sparse.issparse(X))
        self.offset = float(centre(y, weights)) if centred else 0.0
        if centred and loss is not None:
            middle = loss.location(y, weights)
            self.offset, y = self.offset + middle, y - middle
        self.null_objective = inner(weights, y * y / 2 if loss is None else loss.value(y))
        X, self.means = transformed(
            X, weights, centred, self.extra, np.sqrt(weights) if loss is None else None
        )

        blocks = [(structure.D, 0.0, 0.0), *structure.constraints]
        matrices = [matrix for matrix, _, _ in blocks]
        columns = [[lower, upper, np.inf, np.inf, 0.0] for _, lower, upper in blocks]
        if loss is None:
            g, inverse = _squared_loss(X, np.sqrt(weights) * y)
            self.constant = self.null_objective
        else:
            g, inverse, self.constant = Parabolas(X.shape[1], 0.0), None, 0.0
            softness = loss.rounded / np.where(weights > 0, weights, 1.0)
            matrices.append(X)
            columns.append([y, y, loss.above * weights, loss.below * weights, softness])
        self._assemble(g, inverse, matrices, columns, options)
        self._scale(X, weights, y, loss)
        self.counts: dict[str, int] = {}

    def _assemble(
        self,
        g: Kernel,
        inverse: System | None,
        matrices: list[Matrix],
        columns: list[Any],
        options: Any,
    ) -> None:
        A, starts = stack(matrices, g.size), self.structure.group_starts
        self.penalised, self.norm = self.structure.D.shape[0], None
        if starts is not None:
            self.norm = GroupNorms(
                self.penalised, starts, np.arange(self.penalised), self.structure.weights
            )
            matrices, columns = matrices[1:], columns[1:]
        table = np.empty((5, sum(matrix.shape[0] for matrix in matrices)))
        ends = np.cumsum([matrix.shape[0] for matrix in matrices])
        for matrix, own, end in zip(matrices, columns, ends, strict=True):
            for line, values in zip(table, own, strict=True):
                line[end - matrix.shape[0] : end] = values
        self.slopes, pieces = table[2:4], Pieces(table.shape[1], *table)
        operator = as_operator(A, "D")
        rows = Rows(A) if operator.explicit else None
        unit = Scaling(np.ones(g.size), np.ones(A.shape[0]), 1.0)
        self.program = Program(
            g,
            operator,
            pieces,
            norm=self.norm,
            inverse=inverse,
            rows=rows,
            scaling=unit,
            certify=bool(self.structure.constraints),
            **options,
        )
        self.program.judge.unit, self.program.judge.insists = self.null_objective, True

    def _scale(self, X: Matrix, weights: Array, y: Array, loss: RobustLoss | None) -> None:
        """A coefficient's size is that at which its feature explains a share of y."""
        program, size = self.program, inner(weights, np.abs(y)) or 1.0
        squares = np.ones(X.shape[1]) if is_operator(X) else column_squares(X)
        if is_operator(X):
            squares *= mean_gain(as_operator(X, "X")) ** 2
        norms = np.sqrt(squares / (1 if loss is None else len(y)))
        norms[norms == 0] = norms.max() or 1.0
        columns = size / (norms * min(X.shape) ** 0.5)
        if program.rows is None:
            reach = np.full(
                program.A.rows,
                norm(program.A.matvec(columns * probe(len(columns)))) / program.A.rows**0.5,
            )
        else:
            reach = np.sqrt(program.rows.matrix.power(2) @ columns**2)
        reach[reach == 0] = reach.max() or 1.0
        starts = self.structure.group_starts
        if starts is not None:  # a group's prox takes one penalty
            means = np.add.reduceat(np.log(reach[: self.penalised]), starts[:-1]) / np.diff(starts)
            reach[: self.penalised] = np.repeat(np.exp(means), np.diff(starts))
        terms = min(X.shape) if loss is None else len(y)
        program.rescale(Scaling(columns, 1 / reach, terms / (self.null_objective or size**2)))

    def start_from(self, warm_start: Any, alpha: float) -> None:
        if warm_start is None:
            return
        coef = as_real(getattr(warm_start, "coef", warm_start), "warm_start")
        if coef.shape != (self.features,):
            raise ValueError(f"warm_start must be a result, or {self.features} coefficients")
        require_finite(coef, "warm_start")
        self.program.start = np.pad(coef, (0, int(self.extra))), np.zeros(self.program.A.rows)

    def largest_alpha(self, monitor: Monitor) -> float:
        """Return an alpha from which the penalty is zero; constraints aside, and for a D of
        independent rows, the least one."""
        structure, program = self.structure, self.program
        weights = structure.weights
        if structure.constraints or self.norm is not None:  # D picks single coefficients
            pull = program.g.gradient_at(np.zeros(program.g.size))[: self.features]
            shares = structure.D @ (pull / np.maximum(structure.D.sum(axis=0), 1))
        else:
            self.solve(np.inf, monitor.stage(GRID_TOLERANCE, monitor.max_iter))
            shares, program.start = (
                GRID_MARGIN * program.judge.best_point()[1][: self.penalised],
                None,
            )
        if structure.group_starts is not None:
            shares = np.sqrt(np.add.reduceat(shares**2, structure.group_starts[:-1]))
        return float((abs(shares)[weights > 0] / weights[weights > 0]).max(initial=0.0))

    def solve(self, alpha: float, monitor: Monitor) -> tuple[Status, float, float, int]:
        program = self.program
        if self.norm is not None:
            self.norm.factor = alpha
        else:
            weights = self.structure.weights
            self.slopes[:, : self.penalised] = np.where(weights > 0, alpha, 0.0) * weights
            program.pieces.set_slopes(*self.slopes)
        monitor.translate = self._translate
        self.status = program.solve(monitor)
        self.counts = {
            name: self.counts.get(name, 0) + program.work.get(name, 0)
            for name in self.counts | program.work
        }
        objective = np.inf if self.status == Status.INFEASIBLE else program.judge.best_objective
        return self.status, objective + self.constant, program.judge.best["gap"], program.iterations

    def _translate(self, progress: Progress) -> Progress:
        assert progress.x is not None
        progress.x, progress.multiplier = progress.x[: self.features], None
        progress.objective += self.constant
        return progress

    def raw(self) -> Array:
        return self.program.judge.best_point()[0] * (
            np.nan if self.status == Status.INFEASIBLE else 1
        )

    def answers(self, raws: list[Array]) -> tuple[Array, Array]:
        points = np.array(raws)
        coefs = points[:, : self.features].copy()
        return coefs, self.offset + self.extra * points[:, -1] - np.einsum(
            "ij,j", coefs, self.means
        )

    def work(self) -> dict[str, int]:
        return self.counts


def _squared_loss(X: Matrix, y: Array) -> tuple[Kernel, System | None]:
    """Return ½ ‖Xw − y‖² less its value at zero, and a solver with its Hessian if that is safe."""
    operator, (samples, size) = as_operator(X, "X"), X.shape
    linear = -operator.rmatvec(y)
    if isinstance(operator, Diagonal) and operator.entries.all():
        squares = operator.diagonal() ** 2
        return Parabolas(size, squares, linear=linear), DiagonalSystem(squares, np.zeros(size))
    if (
        is_operator(X)
        or samples < size / 2
        or (sparse.issparse(X) and (size > SMALL_GRAM or X.nnz < 4 * size))
    ):
        return QuadraticForm(Gram(operator, 1.0), linear, 1.0), None
    P = gram(X)
    P, inverse = P.toarray() if sparse.issparse(P) else P, None
    if samples >= size and is_positive_definite(P - WELL_POSED * np.diag(P.diagonal())):
        inverse = FactoredSystem(choose_factor(P), P, np.zeros_like(P))
    return QuadraticForm(Dense(P, symmetric=True), linear, 1.0), inverse
