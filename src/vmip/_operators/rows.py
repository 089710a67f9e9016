"""The structure of an explicit A, row by row."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from vmip._base.types import Array, Indices, Matrix
from vmip._linalg.entries import Entries
from vmip._linalg.structure import as_csr


class Rows:
    def __init__(self, matrix: Matrix) -> None:
        self.matrix = as_csr(matrix)
        if not self.matrix.data.all():
            self.matrix = self.matrix.copy()
            self.matrix.eliminate_zeros()
        if not self.matrix.has_sorted_indices:
            self.matrix = self.matrix.sorted_indices()
        self.counts = np.diff(self.matrix.indptr)

    @cached_property
    def owners(self) -> Indices:
        """The row of each stored entry."""
        return np.repeat(np.arange(len(self.counts), dtype=np.intc), self.counts)

    @cached_property
    def singles(self) -> tuple[Indices, Indices, Array]:
        """The rows with one entry, with its column and its value."""
        rows = np.flatnonzero(self.counts == 1)
        places = self.matrix.indptr[rows]
        return rows, self.matrix.indices[places], self.matrix.data[places]

    def differences(self) -> tuple[Indices, Indices]:
        """Return the rows that are a multiple of y[i] − y[j], and each one's i and j."""
        rows = np.flatnonzero(self.counts == 2)
        places = self.matrix.indptr[rows][:, None] + np.arange(2)
        opposite = self.matrix.data[places].sum(axis=1) == 0
        return rows[opposite], self.matrix.indices[places[opposite]].ravel()

    def selected(self, kept: NDArray[np.bool_]) -> Entries:
        stored = kept[self.owners]
        where = (np.cumsum(kept) - 1)[self.owners[stored]], self.matrix.indices[stored]
        shape = int(kept.sum()), self.matrix.shape[1]
        return Entries(self.matrix.data[stored], *where, shape)
