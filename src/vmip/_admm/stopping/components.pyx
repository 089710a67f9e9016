"""The independent parts of a problem, by union and find on its variables."""

cimport cython
cimport numpy as cnp

from vmip._linalg.forest cimport find_root
from vmip._linalg.workspace cimport Workspace, address
from vmip._operators.base cimport Diagonal, Operator
from vmip._operators.rows cimport Row, Rows

cnp.import_array()


def label_components(couplings, Rows rows, ties):
    """Number the components, and return one for each variable and then for each row.

    `couplings` are g's explicit matrices, each with its first variable. Rows with the same label in
    `ties` belong together. A row with no variable is a component of its own.
    """
    cdef Components components = Components(rows.columns)
    cdef Operator X
    for X, first in couplings:
        matrix = None if isinstance(X, Diagonal) else X.matrix()
        if isinstance(matrix, cnp.ndarray):
            components.tie_dense(matrix, first)
        elif matrix is not None:
            components.tie(Rows(matrix), first)
    return components.labels(
        rows.rows, components.tie(rows, 0), NULL if ties is None else components.hold_indices(ties)
    )


@cython.final
cdef class Components(Workspace):
    cdef Py_ssize_t size, count
    cdef int* parents

    def __init__(self, Py_ssize_t size):
        cdef Py_ssize_t j
        self.size = self.count = size
        self.parents = <int*>self.allocate(size, sizeof(int))
        for j in range(size):
            self.parents[j] = j

    cdef int* unmet(self, Py_ssize_t rows) except NULL:
        cdef int* leaders = <int*>self.allocate(rows, sizeof(int))
        cdef Py_ssize_t i
        for i in range(rows):
            leaders[i] = -1
        return leaders

    cdef inline void meet(self, int* leader, int j) noexcept nogil:
        """Join variable j to the first that its row has met."""
        if leader[0] < 0:
            leader[0] = find_root(self.parents, j)
        elif self.parents[j] != leader[0]:
            leader[0], j = find_root(self.parents, leader[0]), find_root(self.parents, j)
            self.count -= j != leader[0]
            self.parents[j] = leader[0]

    cdef int* tie(self, Rows rows, int first) except NULL:
        """Join the variables, from `first` on, that share a row. Return one for each row, or −1."""
        cdef int* leaders = self.unmet(rows.rows)
        cdef Py_ssize_t i, k
        cdef Row row
        for i in range(rows.rows):
            row = rows.lines[i]
            for k in range(row.length):
                if row.values[k] != 0:
                    self.meet(leaders + i, first + row.columns[k])
                    if self.count == 1:
                        break
        return leaders

    cdef int tie_dense(self, cnp.ndarray matrix, int first) except -1:
        cdef Py_ssize_t m = matrix.shape[0], n = matrix.shape[1], i, j
        cdef const double* values = address(matrix, m * n)
        cdef bint by_rows = cnp.PyArray_IS_C_CONTIGUOUS(matrix)
        cdef int leader
        for i in range(m):
            leader = -1
            for j in range(n if self.count > 1 else 0):
                if values[i * n + j if by_rows else i + j * m] != 0:
                    self.meet(&leader, first + j)
        return 0

    cdef object labels(self, Py_ssize_t m, const int* leaders, const int* ties):
        cdef Py_ssize_t n = self.size, i
        cdef cnp.npy_intp total = n + m
        cdef int count = 0
        array = cnp.PyArray_EMPTY(1, &total, cnp.NPY_INT, 0)
        cdef int* labels = <int*>cnp.PyArray_DATA(array)
        cdef int* shared = self.unmet(m if ties else 0)
        for i in range(m if ties else 0):
            if leaders[i] >= 0:
                self.meet(&shared[ties[i]], leaders[i])
        for i in range(n):
            if self.parents[i] == i:
                labels[i], count = count, count + 1
        for i in range(n):
            labels[i] = labels[find_root(self.parents, i)]
        for i in range(m):
            if ties and shared[ties[i]] >= 0:
                labels[n + i] = labels[shared[ties[i]]]
            elif leaders[i] >= 0:
                labels[n + i] = labels[leaders[i]]
            elif ties and shared[ties[i]] < -1:
                labels[n + i] = -2 - shared[ties[i]]
            else:
                labels[n + i], count = count, count + 1
                if ties:  # the rest of an empty block will find its label here
                    shared[ties[i]] = -2 - labels[n + i]
        return array
