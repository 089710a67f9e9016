"""A dense X, read where it lies, in either order."""

cimport cython
from libc.math cimport fabs, sqrt

from vmip._base cimport signals
from vmip._linalg cimport blas, costs
from vmip._linalg.simd cimport summing, unaliased, vectorized
from vmip._operators.design.base cimport Design

from vmip._operators.matrices import Dense

cdef enum:
    PANEL_ENTRIES = 32768  # a panel of rows stays in the second-level cache
    LEAST_PANEL_ROWS = 128  # but BLAS 3 needs some depth
    DEEP_PANEL_ENTRIES = 1_000_000
    DEEPEST_PANEL = 2040  # at a power of two, the columns would all fall in the same cache sets
    SMALL_GRAM = 512  # columns whose Gram matrix is too small to matter

cdef double GATHER_COST = 6  # of an entry that is picked from a row, in streamed entries
cdef double COLUMN_COST = 1.5  # of an entry that is centred on the way, over one in BLAS
# Above this ratio of mean to spread, BLAS on the raw columns loses too many digits.
cdef double LARGE_MEAN = 1e3


cdef vectorized _survey_rows(
    Py_ssize_t rows, Py_ssize_t length, const double* X, const double* origin,
    const double* weights, const double* r, unaliased sums, unaliased squares, unaliased products,
) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double first, second
    for k in range(rows // 2):
        i = 2 * k
        for j in range(length):
            first, second = X[i * length + j] - origin[j], X[(i + 1) * length + j] - origin[j]
            sums[j] += weights[i] * first + weights[i + 1] * second
            squares[j] += weights[i] * first * first + weights[i + 1] * second * second
            products[j] += r[i] * first + r[i + 1] * second
    for j in range(length if rows % 2 else 0):
        first = X[(rows - 1) * length + j] - origin[j]
        sums[j] += weights[rows - 1] * first
        squares[j] += weights[rows - 1] * first * first
        products[j] += r[rows - 1] * first


cdef summing _survey_columns(
    Py_ssize_t length, Py_ssize_t columns, const double* X, const double* origin,
    const double* weights, const double* r, unaliased sums, unaliased squares, unaliased products,
) noexcept nogil:
    cdef double entry, total, square, product
    cdef Py_ssize_t i, j
    for j in range(columns):
        total = square = product = 0
        for i in range(length):
            entry = X[j * length + i] - origin[j]
            total += weights[i] * entry
            square += weights[i] * entry * entry
            product += r[i] * entry
        sums[j], squares[j], products[j] = total, square, product


cdef vectorized _centre_column(
    Py_ssize_t n, const double* x, double mean, const double* scales, unaliased out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = scales[i] * (x[i] - mean)


cdef vectorized _centre_rows(
    Py_ssize_t rows, Py_ssize_t length, const double* X, const double* means,
    const double* scales, unaliased out,
) noexcept nogil:
    cdef Py_ssize_t i, j
    for i in range(rows):
        for j in range(length):
            out[i * length + j] = scales[i] * (X[i * length + j] - means[j])


cdef vectorized _add_column(
    Py_ssize_t n, double w, const double* x, double mean, unaliased out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += w * (x[i] - mean)


@cython.final
cdef class DenseDesign(Design):
    cdef double* X
    cdef bint by_columns, large_means
    cdef Py_ssize_t panel_size
    cdef double* panel
    cdef double* scales
    cdef int* chosen

    def __init__(self, X, weights, bint centred, bint repeated):
        super().__init__(X, Dense(X, repeated=repeated), weights, centred)
        self.X, self.by_columns = self.hold(X), X.flags.f_contiguous
        # The Gram matrix may take a few times the memory of X, or have a few times its rank.
        self.gram_limit = max(SMALL_GRAM, min(3 * self.samples, int(sqrt(2.5 * X.size))))
        self.scales = self.zeros(self.samples)
        self.chosen = <int*>self.allocate(self.features, sizeof(int))

    cdef int survey(self, const double* r, double* out) except -1 nogil:
        # Measuring from the heaviest sample keeps the digits of a column with a large mean,
        # and gives a constant column the norm 0 exactly.
        cdef Py_ssize_t n = self.samples, p = self.features, heaviest = 0, i, j
        cdef const double* weights = self.weights
        cdef double* origin = self.spread
        for i in range(n):
            heaviest = i if weights[i] > weights[heaviest] else heaviest
        for j in range(p if self.centred else 0):
            origin[j] = self.X[heaviest + j * n if self.by_columns else heaviest * p + j]
        blas.fill(p, 0, out)
        if self.by_columns:
            _survey_columns(n, p, self.X, origin, weights, r, self.means, self.norms, out)
        else:
            _survey_rows(n, p, self.X, origin, weights, r, self.means, self.norms, out)
        for j in range(p):
            self.means[j] *= self.centred
            self.norms[j] = sqrt(fabs(self.norms[j] - self.means[j] * self.means[j]))
            self.means[j] += origin[j]
            self.large_means |= fabs(self.means[j]) > LARGE_MEAN * self.norms[j] > 0
        return 0

    cdef int correlate(self, Py_ssize_t tasks, const double* r, double* out) except -1 nogil:
        cdef Py_ssize_t n = self.samples, p = self.features, task, j
        if self.large_means:
            for j in range(p):
                self.chosen[j] = j
            for task in range(tasks):
                self.correlate_some(p, self.chosen, r + task * n, out + task * p)
            return 0
        if tasks == 1:
            return Design.correlate(self, 1, r, out)
        blas.gemm(
            self.by_columns, False, p, tasks, n, 1, self.X, n if self.by_columns else p,
            r, n, 0, out, p,
        )
        for task in range(tasks):
            self.centre(r + task * n, out + task * p)
        return 0

    cdef inline bint prefers_blas(self, Py_ssize_t count) noexcept nogil:
        """Tell whether so many columns are read faster as part of the whole matrix."""
        cdef double entry = COLUMN_COST if self.by_columns else GATHER_COST
        return not self.large_means and count * entry > self.features

    cdef int correlate_some(
        self, Py_ssize_t count, const int* columns, const double* r, double* out
    ) except -1 nogil:
        cdef Py_ssize_t n = self.samples, i, k
        cdef const double* row
        if self.prefers_blas(count):
            return Design.correlate_some(self, count, columns, r, out)
        if self.by_columns:
            for k in range(count):
                _centre_column(n, self.X + columns[k] * n, self.means[columns[k]], r, self.scales)
                out[k] = blas.total(n, self.scales)
            return 0
        blas.fill(count, 0, out)
        for i in range(n):
            row = self.X + i * self.features
            for k in range(count):
                out[k] += r[i] * (row[columns[k]] - self.means[columns[k]])
        return 0

    cdef int combine(
        self, Py_ssize_t count, const int* columns, const double* w, double* out
    ) except -1 nogil:
        cdef Py_ssize_t n = self.samples, used = 0, i, j, k
        cdef const double* row
        cdef double entry
        for k in range(count):
            if w[k] != 0:
                self.chosen[used], self.spread[used] = columns[k], w[k]
                used += 1
        if self.prefers_blas(used):
            return Design.combine(self, count, columns, w, out)
        if self.by_columns:
            blas.fill(n, 0, out)
            for k in range(used):
                j = self.chosen[k]
                _add_column(n, self.spread[k], self.X + j * n, self.means[j], out)
            return 0
        for i in range(n):
            row, entry = self.X + i * self.features, 0
            for k in range(used):
                entry += self.spread[k] * (row[self.chosen[k]] - self.means[self.chosen[k]])
            out[i] = entry
        return 0

    cdef int gram(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns, const double* weights,
        double* out, Py_ssize_t lead,
    ) except -1 nogil:
        cdef Py_ssize_t depth = min(max(PANEL_ENTRIES // count, LEAST_PANEL_ROWS), self.samples)
        cdef Py_ssize_t start = 0, rows, panel_lead, i
        cdef double* new
        cdef double entries = (<double>count * count - <double>old * old) / 2
        if entries * self.samples > 4 * blas.THREADED_WORK:  # worth panels that threads can share
            depth = max(depth, min(DEEP_PANEL_ENTRIES // count, self.samples // 8, DEEPEST_PANEL))
        if depth * count > self.panel_size:
            self.panel_size = 3 * depth * count // 2
            with gil:
                self.panel = <double*>self.grown(self.panel, 0, self.panel_size * sizeof(double))
        for i in range(self.samples):
            self.scales[i] = sqrt(weights[i])
        while start < self.samples:
            rows = min(depth, self.samples - start)
            self.fill_panel(start, rows, count, columns)
            panel_lead = rows if self.by_columns else count
            new = self.panel + (old * rows if self.by_columns else old)
            if old:
                blas.gemm(
                    self.by_columns, not self.by_columns, count - old, old, rows, 1,
                    new, panel_lead, self.panel, panel_lead, start > 0, out + old, lead,
                )
            blas.syrk(
                self.by_columns, count - old, rows, 1, new, panel_lead,
                start > 0, out + old + old * lead, lead,
            )
            start += rows
            if entries * self.samples > signals.WORK:
                signals.handle()
        blas.mirror(old, count, out, 1, lead)
        return 0

    cdef void fill_panel(
        self, Py_ssize_t start, Py_ssize_t rows, Py_ssize_t count, const int* columns
    ) noexcept nogil:
        """Copy some rows of the columns, centred and weighted, in the order of X."""
        cdef Py_ssize_t p = self.features, in_place = 0, i, k
        cdef const double* row
        cdef double* scales = self.scales + start
        if self.by_columns:
            for k in range(count):
                row = self.X + start + columns[k] * self.samples
                _centre_column(rows, row, self.means[columns[k]], scales, self.panel + k * rows)
            return
        for k in range(count):
            self.spread[k] = self.means[columns[k]]
            in_place += columns[k] == k
        if in_place == p:
            _centre_rows(rows, p, self.X + start * p, self.means, scales, self.panel)
            return
        for i in range(rows):
            row = self.X + (start + i) * p
            for k in range(count):
                self.panel[i * count + k] = scales[i] * (row[columns[k]] - self.spread[k])

    cdef double product_cost(self, Py_ssize_t count, const int* columns) noexcept nogil:
        return self.samples * min(count * (1 if self.by_columns else GATHER_COST), self.features)

    cdef double gram_cost(
        self, Py_ssize_t old, Py_ssize_t count, const int* columns
    ) noexcept nogil:
        cdef double entries = (<double>count * count - <double>old * old) / 2
        cdef double copy = self.product_cost(count, columns)  # to read X, or to write the panels
        return copy + copy + costs.blocked(self.samples * entries)

    cdef double whole_gram_cost(self) noexcept nogil:
        return self.gram_cost(0, self.features, NULL)
