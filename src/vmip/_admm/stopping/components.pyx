"""The independent parts of a problem, by union and find on its variables."""

cimport cython

from vmip._linalg.forest cimport find_root
from vmip._linalg.workspace cimport Workspace
from vmip._operators.rows cimport Row, Rows

import numpy as np


@cython.final
cdef class Components(Workspace):
    cdef Py_ssize_t size, count
    cdef int* parents

    def __init__(self, Py_ssize_t size):
        self.size = self.count = size
        self.parents = self.hold_indices(np.arange(size, dtype=np.intc))

    cdef inline void meet(self, int* leader, int j) noexcept nogil:
        """Join variable j to the first that its row has met."""
        if leader[0] < 0:
            leader[0] = find_root(self.parents, j)
        elif self.parents[j] != leader[0]:
            leader[0], j = find_root(self.parents, leader[0]), find_root(self.parents, j)
            self.count -= j != leader[0]
            self.parents[j] = leader[0]

    def tie(self, matrix, int first=0):
        """Join the variables, from `first` on, that share a row. Return one for each row, or −1."""
        cdef const double[:, :] dense = matrix if isinstance(matrix, np.ndarray) else None
        cdef Rows rows = matrix if isinstance(matrix, Rows) else None
        rows = Rows(matrix) if rows is None and dense is None else rows
        cdef int[::1] leaders = np.full(rows.count if rows else len(dense), -1, np.intc)
        cdef Py_ssize_t i, k
        cdef Row* row
        for i in range(len(leaders)):
            row = rows.rows + i if rows is not None else NULL
            for k in range(row.length if row else dense.shape[1]):
                if (row.values[k] if row else dense[i, k]) != 0:
                    self.meet(&leaders[i], first + (row.columns[k] if row else k))
                    if self.count == 1:
                        break
        return leaders

    def labels(self, int[::1] leaders, const int[::1] ties=None):
        """Number the components, and return one for each variable and then for each row.

        `leaders` is from `tie`, and rows with the same label in `ties` belong together. A row
        with no variable is a component of its own.
        """
        cdef Py_ssize_t n = self.size, m = len(leaders), i
        cdef int count = 0
        cdef int[::1] labels = np.empty(n + m, np.intc), shared = np.full(m, -1, np.intc)
        for i in range(m if ties is not None else 0):
            if leaders[i] >= 0:
                self.meet(&shared[ties[i]], leaders[i])
        for i in range(n):
            if self.parents[i] == i:
                labels[i], count = count, count + 1
        for i in range(n):
            labels[i] = labels[find_root(self.parents, i)]
        for i in range(m):
            if ties is not None and shared[ties[i]] >= 0:
                labels[n + i] = labels[shared[ties[i]]]
            elif leaders[i] >= 0:
                labels[n + i] = labels[leaders[i]]
            elif ties is not None and shared[ties[i]] < -1:
                labels[n + i] = -2 - shared[ties[i]]
            else:
                labels[n + i], count = count, count + 1
                if ties is not None:  # the rest of an empty block will find its label here
                    shared[ties[i]] = -2 - labels[n + i]
        return np.asarray(labels)
