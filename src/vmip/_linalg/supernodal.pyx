"""Sparse LDLᵀ of a quasi-definite matrix, left-looking, by supernodes.

Columns of like pattern form dense panels, which BLAS 3 updates. An `Analysis` has chosen the order
and the panels' columns; their rows are found here.
"""

cimport cython
from libc.math cimport isfinite

from vmip._base cimport signals
from vmip._linalg cimport blas
from vmip._linalg.factors cimport Factor
from vmip._linalg.simd cimport summing, unaliased, vectorized
from vmip._linalg.symbolic cimport WIDEST, Analysis

import numpy as np

from vmip._linalg.entries import entries_of

cdef enum:
    STRIP = 12  # columns that are eliminated without BLAS 3
    SMALL_UPDATE = 400  # multiply-adds that do not repay a call
    SHORT = 12  # entries that do not repay a vector loop


cdef struct Panel:
    int first, width, height  # its columns; and its rows, which start with those columns
    int* rows
    double* entries  # by columns
    int reached, link  # its rows used up so far, and the next panel that waits for the same one


cdef inline void subtract(Py_ssize_t n, double a, const double* x, double* y) noexcept nogil:
    cdef Py_ssize_t i
    if n > SHORT:
        blas.axpy(n, -a, x, y)
        return
    for i in range(n):
        y[i] -= a * x[i]


@cython.final
cdef class SparseFactor(Factor):
    cdef Analysis analysis
    cdef Py_ssize_t count, filled_size
    cdef Panel* panels
    cdef int* order
    cdef int* position
    cdef int* owner  # each column's panel
    cdef int* waiting  # the first panel that has an update for each panel
    cdef int* relative  # each row's place in the current panel
    cdef Py_ssize_t* starts  # of the rows in `values`, the lower triangle in the order of L
    cdef Py_ssize_t* places  # of `values` in `entries`
    cdef double* entries
    cdef double* pivots
    cdef double* inverse_pivots
    cdef double* permuted
    cdef double* scaled
    cdef double* product

    def __init__(self, Analysis analysis not None):
        self.analysis, self.size, self.count = analysis, analysis.size, analysis.panels
        self.order, self.position = analysis.order, analysis.position
        self.factor_cost, self.solve_cost = analysis.factor_cost, analysis.solve_cost
        self.permuted, self.pivots = self.zeros(self.size), self.zeros(self.size)
        self.inverse_pivots = self.zeros(self.size)
        self.owner = <int*>self.allocate(3 * self.size, sizeof(int))
        self.waiting, self.relative = self.owner + self.size, self.owner + 2 * self.size
        self.lay_out_values()
        self.lay_out_panels()
        with nogil:
            self.find_rows()

    cdef int lay_out_values(self) except -1:
        cdef Py_ssize_t i
        self.starts = <Py_ssize_t*>self.allocate(self.size + 1, sizeof(Py_ssize_t))
        self.diagonal = <Py_ssize_t*>self.allocate(self.size, sizeof(Py_ssize_t))
        for i in range(self.size):
            self.stored += self.analysis.splits[i] - self.analysis.graph.starts[i] + 1
            self.starts[i + 1], self.diagonal[self.order[i]] = self.stored, self.stored - 1
        self.values = self.zeros(self.stored)
        self.places = <Py_ssize_t*>self.allocate(self.stored, sizeof(Py_ssize_t))
        return 0

    cdef int lay_out_panels(self) except -1:
        cdef const int* bounds = self.analysis.bounds
        cdef Py_ssize_t all_rows = 0, tallest = 0, index, j
        cdef Panel* panel
        self.panels = <Panel*>self.allocate(self.count, sizeof(Panel))
        for index in range(self.count):
            panel = self.panels + index
            panel.first, panel.width = bounds[index], bounds[index + 1] - bounds[index]
            panel.height = panel.width - 1 + self.analysis.counts[bounds[index + 1] - 1]
            all_rows, tallest = all_rows + panel.height, max(tallest, panel.height)
            self.filled_size += <Py_ssize_t>panel.height * panel.width
            for j in range(bounds[index], bounds[index + 1]):
                self.owner[j] = index
        self.entries = self.zeros(self.filled_size)
        self.scaled, self.product = self.zeros(WIDEST * WIDEST), self.zeros(tallest * WIDEST)
        cdef int* rows = <int*>self.allocate(all_rows, sizeof(int))
        cdef double* entries = self.entries
        for index in range(self.count):
            panel = self.panels + index
            panel.rows, panel.entries = rows, entries
            rows += panel.height
            entries += <Py_ssize_t>panel.height * panel.width
        return 0

    cdef void find_rows(self) noexcept nogil:
        """Hand each row in turn to the panels that have it, and note where its values go."""
        cdef const int* columns
        cdef Py_ssize_t row, column, length, k
        cdef Panel* panel
        for row in range(self.size):
            panel = self.panels + self.owner[row]
            panel.rows[panel.reached] = row
            panel.reached += 1
            columns, length = self.columns_of(row), self.starts[row + 1] - self.starts[row]
            for k in range(length):
                column = columns[k] if k < length - 1 else row
                panel = self.panels + self.owner[column]
                self.spread_row(row, panel)
                self.places[self.starts[row] + k] = (
                    panel.entries - self.entries
                    + (column - panel.first) * panel.height + panel.reached - 1
                )

    cdef inline void spread_row(self, int row, Panel* panel) noexcept nogil:
        """Add a row to a panel and to those above it in the tree, up to one that has it."""
        while panel.rows[panel.reached - 1] != row:
            panel.rows[panel.reached] = row
            panel.reached += 1
            panel = self.panels + self.owner[self.analysis.parent[panel.first + panel.width - 1]]

    cdef inline const int* columns_of(self, Py_ssize_t row) noexcept nogil:
        """The columns of a row of `values`, in rising order, but for the diagonal at its end."""
        return self.analysis.graph.neighbours + self.analysis.graph.starts[row]

    def pack(self, matrix):
        part, packed = entries_of(matrix), np.zeros(self.stored)
        if part.shape != (self.size, self.size):
            raise ValueError(f"expected a matrix of order {self.size}, got the shape {part.shape}")
        cdef const int[:] rows = np.asarray(part.row, np.intc)
        cdef const int[:] columns = np.asarray(part.col, np.intc)
        cdef const double[:] data = np.require(part.data, float, "A")
        cdef double[::1] values = packed
        cdef Py_ssize_t k
        cdef int i, j
        for k in range(len(data)):
            if rows[k] <= columns[k] and data[k] != 0:
                i, j = self.position[rows[k]], self.position[columns[k]]
                values[self.locate(max(i, j), min(i, j))] += data[k]
        return packed

    cdef inline Py_ssize_t locate(self, int row, int column) except -1:
        """Return the place in `values` of an entry of the lower triangle."""
        cdef const int* columns = self.columns_of(row)
        cdef Py_ssize_t length = self.starts[row + 1] - self.starts[row] - 1, low = 0, half
        if column == row:
            return self.starts[row] + length
        while length > 1:
            half = length // 2
            low += half * (columns[low + half] <= column)
            length -= half
        if length == 0 or columns[low] != column:
            raise ValueError("the matrix has an entry outside the pattern that was analysed")
        return self.starts[row] + low

    cdef int decompose(self) except -1 nogil:
        cdef Py_ssize_t index, k
        cdef int earlier, following
        cdef double work = 0
        cdef Panel* panel
        blas.fill(self.filled_size, 0, self.entries)
        for k in range(self.stored):
            self.entries[self.places[k]] = self.values[k]
        for index in range(self.count):
            self.waiting[index] = -1
        for index in range(self.count):
            panel, earlier = self.panels + index, self.waiting[index]
            for k in range(panel.height if earlier >= 0 else 0):
                self.relative[panel.rows[k]] = k
            while earlier >= 0:
                following = self.panels[earlier].link
                self.update(self.panels + earlier, panel)
                self.enlist(earlier)
                earlier = following
            if not self.eliminate(panel):
                return False
            panel.reached = panel.width
            self.enlist(index)
            work += <double>panel.height * panel.height * panel.width
            if work > signals.WORK:
                work = 0
                signals.handle()
        return True

    cdef inline void enlist(self, int index) noexcept nogil:
        """Put a finished panel on the list of the next one that it touches."""
        cdef Panel* panel = self.panels + index
        cdef int target
        if panel.reached < panel.height:
            target = self.owner[panel.rows[panel.reached]]
            panel.link, self.waiting[target] = self.waiting[target], index

    cdef inline void update(self, Panel* source, Panel* target) noexcept nogil:
        """Subtract a finished panel's LDLᵀ from a later one."""
        cdef const int* rows = source.rows + source.reached
        cdef const double* L = source.entries + source.reached
        cdef const double* D = self.pivots + source.first
        cdef const int* relative = self.relative
        cdef Py_ssize_t height = source.height - source.reached, lead = source.height
        cdef Py_ssize_t shared = 1, i, j, k
        cdef double* column
        cdef double entry
        while shared < height and rows[shared] < target.first + target.width:
            shared += 1
        source.reached += shared
        if source.width == 1 or height * shared * source.width < SMALL_UPDATE:
            for j in range(shared):
                column = target.entries + <Py_ssize_t>(rows[j] - target.first) * target.height
                for k in range(source.width):
                    entry = D[k] * L[j + k * lead]
                    for i in range(j, height):
                        column[relative[rows[i]]] -= entry * L[i + k * lead]
            return
        self.multiply(height, shared, source.width, L, lead, D, 0, self.product, height)
        for j in range(shared):
            column = target.entries + <Py_ssize_t>(rows[j] - target.first) * target.height
            for i in range(j, height):
                column[relative[rows[i]]] += self.product[i + j * height]

    cdef void multiply(
        self, Py_ssize_t height, Py_ssize_t top, Py_ssize_t width, const double* L,
        Py_ssize_t lead, const double* D, double kept, double* out, Py_ssize_t out_lead,
    ) noexcept nogil:
        """out = kept · out − L D L[:top]ᵀ."""
        cdef Py_ssize_t j, k
        for k in range(width):
            for j in range(top):
                self.scaled[j + k * top] = D[k] * L[j + k * lead]
        blas.gemm(
            False, True, height, top, width, -1, L, lead, self.scaled, top, kept, out, out_lead
        )

    cdef inline bint eliminate(self, Panel* panel) noexcept nogil:
        cdef Py_ssize_t lead = panel.height, strip = 0, i, j, k
        cdef double* L = panel.entries
        cdef double* D = self.pivots + panel.first
        cdef double* column
        cdef double inverse
        for j in range(panel.width):
            column = L + j + j * lead
            if j == strip + STRIP:
                strip = j
                self.multiply(
                    lead - j, min(STRIP, panel.width - j), j, L + j, lead, D, 1, column, lead
                )
            for k in range(strip, j):
                subtract(lead - j, D[k] * L[j + k * lead], L + j + k * lead, column)
            D[j], inverse = column[0], 1 / column[0]
            self.inverse_pivots[panel.first + j] = inverse
            if not isfinite(inverse * D[j]):
                return False
            for i in range(1, lead - j):
                column[i] *= inverse
        return True

    cdef double pivot(self, Py_ssize_t i) noexcept nogil:
        return self.pivots[self.position[i]]

    cdef void solve(self, double* x) noexcept nogil:
        cdef double* z = self.permuted
        cdef Py_ssize_t i
        for i in range(self.size):
            z[i] = x[self.order[i]]
        _forward(self.count, self.panels, z, self.product)
        blas.multiply(self.size, self.inverse_pivots, z, z)
        _backward(self.count, self.panels, z, self.product)
        for i in range(self.size):
            x[self.order[i]] = z[i]


cdef vectorized _forward(
    Py_ssize_t count, const Panel* panels, unaliased z, unaliased gathered
) noexcept nogil:
    cdef Py_ssize_t height, width, index, i, j
    cdef const int* rows
    cdef const double* L
    cdef double entry
    for index in range(count):
        height, width = panels[index].height, panels[index].width
        rows, L = panels[index].rows, panels[index].entries
        if width == 1:
            entry = z[rows[0]]
            for i in range(1, height):
                z[rows[i]] -= entry * L[i]
            continue
        for i in range(height):
            gathered[i] = z[rows[i]]
        for j in range(width):
            entry = gathered[j]
            for i in range(j + 1, width):
                gathered[i] -= entry * L[i + j * height]
            for i in range(width, height):  # from a fixed start, so that stores and loads line up
                gathered[i] -= entry * L[i + j * height]
        for i in range(height):
            z[rows[i]] = gathered[i]


cdef summing _backward(
    Py_ssize_t count, const Panel* panels, unaliased z, unaliased gathered
) noexcept nogil:
    cdef Py_ssize_t height, width, index, i, j
    cdef const int* rows
    cdef const double* L
    cdef double* own
    cdef double entry
    for index in range(count - 1, -1, -1):
        height, width = panels[index].height, panels[index].width
        rows, L, own = panels[index].rows, panels[index].entries, z + panels[index].first
        if width == 1:
            entry = own[0]
            for i in range(1, height):
                entry -= z[rows[i]] * L[i]
            own[0] = entry
            continue
        for i in range(width, height):
            gathered[i] = z[rows[i]]
        for j in range(width):
            entry = own[j]
            for i in range(width, height):
                entry -= gathered[i] * L[i + j * height]
            own[j] = entry
        for i in range(width - 1, 0, -1):
            for j in range(i):
                own[j] -= own[i] * L[i + j * height]
