"""The independent parts of a problem, by union and find on its variables."""

cimport cython

from vmip._linalg.workspace cimport Workspace

import numpy as np
from scipy import sparse


@cython.final
cdef class Components(Workspace):
    cdef Py_ssize_t size, count
    cdef int* parents

    def __init__(self, Py_ssize_t size):
        self.size = self.count = size
        self.parents = self.hold_indices(np.arange(size, dtype=np.intc))

    cdef inline int root(self, int j) noexcept nogil:
        while self.parents[j] != j:
            self.parents[j] = self.parents[self.parents[j]]
            j = self.parents[j]
        return j

    cdef inline void meet(self, int* leader, int j) noexcept nogil:
        """Join variable j to the first that its row has met."""
        if leader[0] < 0:
            leader[0] = self.root(j)
        elif self.parents[j] != leader[0]:
            leader[0], j = self.root(leader[0]), self.root(j)
            self.count -= j != leader[0]
            self.parents[j] = leader[0]

    def tie(self, matrix, int first=0):
        """Join the variables, from `first` on, that share a row. Return one for each row, or −1."""
        leaders = np.full(matrix.shape[0], -1, np.intc)
        if sparse.issparse(matrix):
            self.tie_sparse(matrix, first, leaders)
        else:
            self.tie_dense(matrix, first, leaders)
        return leaders

    cdef int tie_dense(self, const double[:, :] matrix, int first, int[::1] leaders) except -1:
        cdef Py_ssize_t i, j
        for i in range(matrix.shape[0]):
            for j in range(matrix.shape[1]):
                if matrix[i, j] != 0:
                    self.meet(&leaders[i], first + j)
                    if self.count == 1:
                        break
        return 0

    cdef int tie_sparse(self, matrix, int first, int[::1] leaders) except -1:
        cdef const Py_ssize_t[::1] starts = matrix.indptr.astype(np.intp)
        cdef const int[::1] indices = np.ascontiguousarray(matrix.indices, np.intc)
        cdef const double[::1] values = matrix.data
        cdef bint by_rows = matrix.format == "csr"
        cdef Py_ssize_t line, k
        for line in range(len(starts) - 1):
            for k in range(starts[line], starts[line + 1]):
                if values[k] != 0 and by_rows:
                    self.meet(&leaders[line], first + indices[k])
                    if self.count == 1:
                        break
                elif values[k] != 0:
                    self.meet(&leaders[indices[k]], first + line)
        return 0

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
            labels[i] = labels[self.root(i)]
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
