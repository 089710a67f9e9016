"""The Gram matrix of some dense columns, from panels of their centred and weighted rows.

With few columns, copying the panels is much of the work, and each thread sums up its own rows.
With many, BLAS shares out each panel, which is in single precision if the caller allows.
"""

cimport cython
from libc.math cimport fabs, sqrt

from vmip._base cimport signals
from vmip._linalg cimport blas, costs, single, threads
from vmip._operators.design.passes cimport fill_panel, row_chunks

# Taking the means off afterwards loses a digit at this ratio of a mean to its column's spread.
cdef double SMALL_MEAN = 3
cdef double MEMORY_SHARE = 0.02  # of X, which more than two chunks may take
cdef enum:
    PANEL_ENTRIES = 32768  # a panel of rows stays in the second-level cache
    LEAST_PANEL_ROWS = 128  # but BLAS 3 needs some depth
    DEEP_PANEL_ENTRIES = 1_000_000
    DEEPEST_PANEL = 2040  # at a power of two, the columns would all fall in the same cache sets
    FEW_COLUMNS = 128  # BLAS's threads gain little on fewer
    ROUGH_WORK = 30_000_000  # multiply-adds; single precision saves less than a refinement costs


cdef struct Chunked:
    const DenseView* X
    const GramTask* task
    Panel panel
    Py_ssize_t chunks, depth


cdef inline double _work(double samples, double old, double count) noexcept nogil:
    return samples * (count * count - old * old) / 2


cdef bint may_be_rough(double samples, double old, double count) noexcept nogil:
    """Tell whether single precision would pay."""
    return FEW_COLUMNS < count and _work(samples, old, count) > ROUGH_WORK


cdef void _add_panel(
    const DenseView* X, const Panel* panel, Py_ssize_t old, bint first, double* out, Py_ssize_t lead
) noexcept nogil:
    """Add to the rows of the lower triangle from `old` on, the first of which is at `out`."""
    cdef Py_ssize_t new = panel.count - old, stride = panel.rows if X.by_columns else panel.count
    cdef const double* whole = <double*>panel.out
    cdef const double* last = whole + (old * panel.rows if X.by_columns else old)
    if old:
        blas.gemm(
            X.by_columns, not X.by_columns, new, old, panel.rows, 1, last, stride, whole, stride,
            not first, out, lead,
        )
    blas.syrk(X.by_columns, new, panel.rows, 1, last, stride, not first, out + old * lead, lead)


cdef void _sum_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    """Each chunk has its panel and then its sums, except that the first sums up in the result."""
    cdef Chunked job = (<Chunked*>context)[0]
    cdef Py_ssize_t old = job.task.old, count = job.task.count, new = count - old
    cdef Py_ssize_t top = threads.chunk_start(job.X.rows, job.chunks, chunk)
    cdef Py_ssize_t end = threads.chunk_start(job.X.rows, job.chunks, chunk + 1)
    cdef double* own = <double*>job.panel.out + chunk * (job.depth + new) * count
    cdef double* sums = own + job.depth * count if chunk else job.task.out + old
    job.panel.out, job.panel.top = own, top
    while job.panel.top < end:
        job.panel.rows = min(job.depth, end - job.panel.top)
        fill_panel(job.X, &job.panel, 1)
        _add_panel(
            job.X, &job.panel, old, job.panel.top == top, sums, new if chunk else job.task.lead
        )
        job.panel.top += job.panel.rows


@cython.final
cdef class DenseGram(Workspace):
    cdef int extend(
        self, const DenseView* X, const double* norms, const double* weights, GramTask task
    ) except -1 nogil:
        """The norms and X's centres are under `weights`. Returns whether the result is rough."""
        cdef double work = _work(X.rows, task.old, task.count)
        cdef Py_ssize_t in_order = 0, k
        self.X, self.norms = X, norms
        for k in range(task.count):
            in_order += task.columns[k] == k
        task.columns = NULL if in_order == task.count else task.columns
        task.rough &= may_be_rough(X.rows, task.old, task.count)
        if task.weights == weights and not task.rough and self.needs_no_panels(&task):
            self.in_place(&task)
        elif task.rough or task.count > FEW_COLUMNS and work > 4.0 * blas.THREADED_WORK:
            self.by_deep_panels(&task)
        else:
            self.by_chunks(&task)
        blas.mirror(task.old, task.count, task.out, 1, task.lead)
        return task.rough

    cdef double* reserve(self, Py_ssize_t size) except NULL nogil:
        if size > self.room:
            with gil:
                self.release(self.memory)
                self.memory, self.room = NULL, 0
                self.memory, self.room = self.zeros(size + size // 8), size + size // 8
        return self.memory

    cdef int begin(self, GramTask* task, Py_ssize_t extra, Panel* panel) except -1 nogil:
        """Describe the panels, and give them `extra` entries of memory."""
        cdef Py_ssize_t size = self.X.rows * task.class_count, i
        cdef double* roots = self.reserve(size + task.count + extra)
        for i in range(size):
            roots[i] = sqrt(task.weights[i])
        blas.fill(task.count, 1, roots + size)
        panel[0] = Panel(
            0, 0, task.count, task.columns, roots, task.classes, roots + size, task.rough,
            roots + size + task.count,
        )
        return 0

    cdef bint needs_no_panels(self, GramTask* task) noexcept nogil:
        cdef Py_ssize_t k
        if self.X.single or task.old or task.columns or task.count <= FEW_COLUMNS:
            return False
        for k in range(task.count):
            if fabs(self.X.centres[k]) > SMALL_MEAN * self.norms[k]:
                return False
        for k in range(self.X.rows):
            if task.weights[k] != task.weights[0]:
                return False
        return True

    cdef int in_place(self, GramTask* task) except -1 nogil:
        cdef Py_ssize_t n = self.X.rows, p = task.count, top = 0, j
        cdef Py_ssize_t depth = max(<Py_ssize_t>(20.0 * signals.WORK / (p * p)), LEAST_PANEL_ROWS)
        cdef Py_ssize_t down = 1 if self.X.by_columns else self.X.columns
        cdef const double* means = self.X.centres
        while top < n:
            if top:
                signals.handle()
            blas.syrk(
                self.X.by_columns, p, min(depth, n - top), task.weights[0],
                <const double*>self.X.X + top * down, n if self.X.by_columns else down, top > 0,
                task.out, task.lead,
            )
            top += depth
        for j in range(p):
            blas.axpy(p - j, -means[j], means + j, task.out + j * (task.lead + 1))
        return 0

    cdef int by_chunks(self, GramTask* task) except -1 nogil:
        cdef Py_ssize_t n = self.X.rows, count = task.count, new = count - task.old, chunk, i, j
        cdef Py_ssize_t depth = min(max(PANEL_ENTRIES // count, LEAST_PANEL_ROWS), n)
        cdef double work = <double>n * count + costs.blocked(_work(n, task.old, count))
        cdef Chunked job
        cdef const double* sums
        job.X, job.task, job.depth, job.chunks = self.X, task, depth, row_chunks(self.X, work)
        cdef double memory = MEMORY_SHARE * n * self.X.columns
        while job.chunks > 2 and job.chunks * (depth + new) * count > memory:
            job.chunks //= 2
        self.begin(task, job.chunks * (depth + new) * count, &job.panel)
        threads.run(_sum_chunk, &job, job.chunks, self.X.threads)
        for chunk in range(1, job.chunks):
            sums = <double*>job.panel.out + (chunk * (depth + new) + depth) * count
            for j in range(count):
                i = max(j - task.old, 0)
                blas.axpy(new - i, 1, sums + i + j * new, task.out + task.old + i + j * task.lead)
        return 0

    cdef int by_deep_panels(self, GramTask* task) except -1 nogil:
        cdef Py_ssize_t n = self.X.rows, count = task.count, old = task.old, new = count - old, i, j
        cdef Py_ssize_t depth = min((1 + task.rough) * DEEP_PANEL_ENTRIES // count, n // 8)
        cdef Panel panel
        cdef double unit = 1
        cdef double* factors
        cdef double* column
        cdef float* sums
        depth = max(min(depth, DEEPEST_PANEL), LEAST_PANEL_ROWS)
        self.begin(task, (depth + new) * count // 2 + 1 if task.rough else depth * count, &panel)
        factors, sums = <double*>panel.factors, <float*>panel.out + depth * count
        if task.rough:  # entries near 1 neither overflow nor underflow
            unit = sqrt(blas.total(n * task.class_count, task.weights) / n)
            for j in range(count):
                i = task.columns[j] if task.columns else j
                factors[j] = 1 / (unit * self.norms[i] if i >= 0 and self.norms[i] > 0 else unit)
                blas.fill(new, 0, task.out + old + j * task.lead)
        while panel.top < n:
            panel.rows = min(depth, n - panel.top)
            fill_panel(self.X, &panel, self.X.threads)
            if task.rough:
                single.extend_gram(
                    self.X.by_columns, old, count, panel.rows, <float*>panel.out, sums
                )
                for j in range(count):
                    column = task.out + old + j * task.lead
                    for i in range(max(j - old, 0), new):
                        column[i] += sums[i + j * new]
            else:
                _add_panel(self.X, &panel, old, panel.top == 0, task.out + old, task.lead)
            panel.top += panel.rows
            if _work(n, old, count) > signals.WORK:
                signals.handle()
        for j in range(count if task.rough else 0):
            for i in range(max(j, old), count):
                task.out[i + j * task.lead] /= factors[i] * factors[j]
        return 0
