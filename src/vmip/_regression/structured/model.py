"""Regression with a penalty or constraints on Dw, as a program."""

from collections import Counter
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy import sparse

from vmip._base.result import Progress, Status
from vmip._base.types import Array, Indices, Matrix
from vmip._kernels.calculus import Blocks
from vmip._kernels.norms import GroupNorms
from vmip._kernels.plq import PLQ
from vmip._linalg.structure import DENSE_SHARE
from vmip._operators import as_operator
from vmip._operators.base import Operator
from vmip._operators.composite import BlockMatrix
from vmip._regression.data import as_start
from vmip._regression.structured.losses import DataTerm
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options
from vmip._solver.parts import Requirements
from vmip._solver.program import Program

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


class StructuredModel:
    """The rows of A are the penalty's, the constraints', and then those of a robust loss."""

    def __init__(self, data: DataTerm, structure: Structure, options: Options) -> None:
        self.data, self.structure, self.features = data, structure, len(data.x_means)
        self.null_objective, self.extra = data.null_objective, data.g.size > self.features
        self.shape: tuple[int, ...] = (self.features,)
        self.constant = 0.0 if data.rows else data.null_objective  # which g leaves out
        blocks = [(structure.D, 0.0, 0.0), *structure.constraints]
        rows = [(matrix, [lower, upper, np.inf, np.inf, 0.0]) for matrix, lower, upper in blocks]
        matrices, columns = zip(*rows, *([data.rows] if data.rows else []), strict=True)
        self._assemble(list(matrices), list(columns), options)
        self.counts = Counter[str]()

    def _assemble(self, matrices: list[Matrix], columns: list[Any], options: Options) -> None:
        g = self.data.g
        A, starts = _stack(matrices, g.size), self.structure.group_starts
        self.penalised, self.norm = self.structure.D.shape[0], None
        if starts is not None:
            self.norm = GroupNorms(
                self.penalised, starts, np.arange(self.penalised), self.structure.weights
            )
            matrices, columns = matrices[1:], columns[1:]
        table = _tabulate([matrix.shape[0] for matrix in matrices], columns)
        self.slopes, self.plq = table[2:4], PLQ(table.shape[1], *table)
        parts = [part for part in (self.norm, self.plq) if part is not None and part.size]
        f = Blocks(parts) if len(parts) > 1 else parts[0]
        needs = Requirements(
            certify=bool(self.structure.constraints),
            forms=self.data.chunks is None,
            unit=self.null_objective,
        )
        self.program = Program(g, A, f, options, needs)

    def start_from(self, warm_start: Any, alpha: float) -> None:
        coef = as_start(warm_start, self.shape)
        self.program.start_from(
            (np.pad(coef, (0, int(self.extra))), np.zeros(self.program.parts.K.rows))
        )

    def grid_ends(self, monitor: Monitor) -> tuple[float, float]:
        """Start at an alpha from which the penalty is zero; constraints aside, and for a D of
        independent rows, the least one."""
        structure, program = self.structure, self.program
        weights = structure.weights
        if structure.constraints or self.norm is not None:  # D picks single coefficients
            g = program.parts.g
            correlation = g.gradient_at(np.zeros(g.size))[: self.features]
            shares = structure.D @ (correlation / np.maximum(structure.D.sum(axis=0), 1))
        else:
            self.solve(np.inf, monitor.stage(GRID_TOLERANCE, monitor.max_iter))
            shares = GRID_MARGIN * program.residuals.best_point()[1][: self.penalised]
            program.start_from(None)
        if structure.group_starts is not None:
            shares = np.sqrt(np.add.reduceat(shares**2, structure.group_starts[:-1]))
        largest = float((abs(shares)[weights > 0] / weights[weights > 0]).max(initial=0.0))
        return largest, largest

    def solve(self, alpha: float, monitor: Monitor) -> tuple[Status, float, float, int]:
        program = self.program
        if self.norm is not None:
            self.norm.set_factor(alpha)
        else:
            weights = self.structure.weights
            self.slopes[:, : self.penalised] = np.where(weights > 0, alpha, 0.0) * weights
            self.plq.set_slopes(*self.slopes)
        self.status = program.solve(monitor.translated(self._translate))
        self.counts.update(program.work)
        infeasible = self.status == Status.INFEASIBLE
        objective = np.inf if infeasible else program.residuals.objective_at(True)
        gap = program.residuals.best["gap"]
        return self.status, objective + self.constant, gap, program.iterations

    def error(self, gap: float) -> float:
        return self.program.residuals.best["error"]

    def _translate(self, progress: Progress) -> Progress:
        assert progress.x is not None
        x, objective = progress.x[: self.features], progress.objective + self.constant
        return replace(progress, x=x, multiplier=None, objective=objective)

    def raw(self) -> Array:
        point = self.program.residuals.best_point()[0]
        return point * np.nan if self.status == Status.INFEASIBLE else point

    def answers(self, raws: list[Array]) -> tuple[Array, Array]:
        points = np.array(raws)
        coefs = points[:, : self.features].copy()
        intercepts = self.data.y_mean + self.extra * points[:, -1]
        return coefs, intercepts - np.einsum("ij,j", coefs, self.data.x_means)

    def work(self) -> dict[str, int]:
        return dict(self.counts) | (self.data.chunks.traffic() if self.data.chunks else {})


def _stack(matrices: list[Matrix], columns: int) -> Operator:
    """Put matrices on top of each other. Each keeps its form, unless it is mostly zeros."""
    blocks, rows = [], 0
    for M in matrices:
        mostly_zero = isinstance(M, np.ndarray) and np.count_nonzero(M) < DENSE_SHARE * M.size
        blocks.append((as_operator(sparse.csr_array(M) if mostly_zero else M, "D"), rows, 0))
        rows += M.shape[0]
    whole = blocks[0][0].shape == (rows, columns)
    return blocks[0][0] if whole else BlockMatrix(blocks, (rows, columns))


def _tabulate(counts: list[int], blocks: list[Any]) -> Array:
    """Return the five numbers of `PLQ` for each row, from those for each block of rows."""
    table = np.empty((5, sum(counts)))
    for count, block, end in zip(counts, blocks, np.cumsum(counts), strict=True):
        for line, values in zip(table, block, strict=True):
            line[end - count : end] = values
    return table
