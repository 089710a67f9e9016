"""Sparse LDLᵀ of a quasi-definite matrix, left-looking, by supernodes.

QDLDL finds the ordering and the pattern of L. Its own arithmetic goes column by column and holds
the GIL; here columns of like pattern form dense panels, which BLAS 3 updates.
"""

cimport cython
from libc.math cimport isfinite

from vmip._linalg cimport blas, signals
from vmip._linalg.factors cimport Factor
from vmip._linalg.simd cimport summing, unaliased, vectorized

import numpy as np
import qdldl
from scipy import sparse

from vmip._linalg.entries import entries_of

cdef enum:
    WIDEST = 96  # columns in a panel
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
    cdef object keys
    cdef Py_ssize_t count, filled_size
    cdef Panel* panels
    cdef int* order
    cdef int* position
    cdef int* owner  # each column's panel
    cdef int* waiting  # the first panel that has an update for each panel
    cdef int* relative  # each row's place in the current panel
    cdef Py_ssize_t* places  # of `values` in `entries`
    cdef double* entries
    cdef double* pivots
    cdef double* inverse_pivots
    cdef double* permuted
    cdef double* scaled
    cdef double* product

    def __init__(self, terms):
        """The pattern is that of all the terms. Only their upper triangles are read."""
        self.size = terms[0].shape[0]
        self.keys = _upper_keys(terms, self.size)
        upper = _identity_on(self.keys, self.size)
        self.stored, self.diagonal = upper.nnz, self.hold_offsets(upper.indptr[1:] - 1)
        self.values = self.zeros(self.stored)
        self.permuted, self.pivots = self.zeros(self.size), self.zeros(self.size)
        self.inverse_pivots = self.zeros(self.size)
        self.owner = <int*>self.allocate(3 * self.size, sizeof(int))
        self.waiting, self.relative = self.owner + self.size, self.owner + 2 * self.size
        lower, _, order = qdldl.Solver(upper, upper=True).factors()
        self.order, self.position = self.hold_indices(order), self.hold_indices(np.argsort(order))
        cdef Py_ssize_t* starts = self.hold_offsets(lower.indptr)
        cdef int* rows = self.hold_indices(lower.indices)
        self.find_panels(starts, rows)
        self.lay_out(starts, rows)
        self.release(rows)
        self.find_places(self.hold_offsets(upper.indptr), self.hold_indices(upper.indices))

    cdef int find_panels(self, const Py_ssize_t* starts, const int* rows) except -1:
        """A column joins the one before if it has all of its rows, and pads it with few zeros."""
        cdef Py_ssize_t width = 0, nonzeros = 0, below, j, k
        cdef bint joins
        for j in range(self.size):
            below = starts[j + 1] - starts[j]
            joins = 0 < width < WIDEST and (
                (width + 1) * (below + width / 2.0) <= 1.25 * (nonzeros + below)
            )
            if joins:
                self.relative[j] = j
                for k in range(starts[j], starts[j + 1]):
                    self.relative[rows[k]] = j
                for k in range(starts[j - 1], starts[j]):
                    joins &= self.relative[rows[k]] == j
            if not joins:
                self.count, width, nonzeros = self.count + 1, 0, 0
            self.owner[j], width, nonzeros = self.count - 1, width + 1, nonzeros + below
        return 0

    cdef int lay_out(self, const Py_ssize_t* starts, const int* rows) except -1:
        cdef Py_ssize_t all_rows = 0, tallest = 0, last, j, k
        cdef Panel* panel
        self.panels = <Panel*>self.allocate(self.count, sizeof(Panel))
        for j in range(self.size):
            panel = self.panels + self.owner[j]
            panel.width += 1
            panel.first = j + 1 - panel.width
            panel.height = panel.width + starts[j + 1] - starts[j]
        for j in range(self.count):
            panel = self.panels + j
            all_rows, tallest = all_rows + panel.height, max(tallest, panel.height)
            self.filled_size += <Py_ssize_t>panel.height * panel.width
            self.factor_cost += 60 + <double>panel.height * panel.height * (2 + 0.1 * panel.width)
        self.solve_cost = 2.0 * self.filled_size + 4 * all_rows + 16 * self.size
        self.entries = self.zeros(self.filled_size)
        self.scaled, self.product = self.zeros(WIDEST * WIDEST), self.zeros(tallest * WIDEST)
        cdef int* own_rows = <int*>self.allocate(all_rows, sizeof(int))
        cdef double* entries = self.entries
        for j in range(self.count):
            panel = self.panels + j
            panel.rows, panel.entries, last = own_rows, entries, panel.first + panel.width - 1
            for k in range(panel.height):
                own_rows[k] = (
                    panel.first + k if k < panel.width else rows[starts[last] + k - panel.width]
                )
            own_rows += panel.height
            entries += <Py_ssize_t>panel.height * panel.width
        return 0

    cdef int find_places(self, const Py_ssize_t* starts, const int* rows) except -1:
        cdef Py_ssize_t row, column, low, high, j, k
        cdef Panel* panel
        self.places = <Py_ssize_t*>self.allocate(self.stored, sizeof(Py_ssize_t))
        for j in range(self.size):
            for k in range(starts[j], starts[j + 1]):
                row = max(self.position[j], self.position[rows[k]])
                column = min(self.position[j], self.position[rows[k]])
                panel = self.panels + self.owner[column]
                low, high = 0, panel.height - 1
                while low < high:
                    if panel.rows[(low + high) // 2] < row:
                        low = (low + high) // 2 + 1
                    else:
                        high = (low + high) // 2
                self.places[k] = panel.entries - self.entries + low
                self.places[k] += (column - panel.first) * panel.height
        return 0

    def pack(self, matrix):
        part = entries_of(matrix)
        kept = (part.row <= part.col) & (part.data != 0)
        keys = part.col[kept].astype(np.int64) * self.size + part.row[kept]
        places = np.searchsorted(self.keys, keys)
        return np.bincount(places, part.data[kept], minlength=self.stored).astype(float)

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


def _upper_keys(terms, Py_ssize_t size):
    """Return column · size + row, in rising order, for the diagonal and each entry above it."""
    keys = [np.arange(size, dtype=np.int64) * (size + 1)]
    for part in map(entries_of, terms):
        above = (part.row < part.col) & (part.data != 0)
        keys.append(part.col[above].astype(np.int64) * size + part.row[above])
    keys = np.sort(np.concatenate(keys))
    return keys[np.diff(keys, prepend=-1) > 0]


def _identity_on(keys, Py_ssize_t size):
    """Return the identity, with a stored zero at each other key."""
    columns, rows = np.divmod(keys, size)
    starts = np.append(0, np.flatnonzero(rows == columns) + 1)
    return sparse.csc_matrix(((rows == columns).astype(float), rows, starts), (size, size))
