"""The Gram matrix of some dense columns, from panels of their centred and weighted rows.

With few columns each thread sums up its own rows. With many, BLAS shares out each panel, which is
in single precision if the caller allows it. Without weights or large means, BLAS reads X itself.
"""

cimport cython
from libc.math cimport fabs, sqrt

from vmip._base cimport signals
from vmip._linalg cimport blas, costs, single, threads
from vmip._linalg.workspace cimport address
from vmip._operators.design.passes cimport fill_panel, row_chunks

# Taking the means off afterwards loses a digit at this ratio of a mean to its column's spread.
cdef double SMALL_MEAN = 3
cdef double MEMORY_SHARE = 0.05  # of X, which more than two chunks may take
cdef enum:
    PANEL_ENTRIES = 32768  # a panel of rows stays in the second-level cache
    LEAST_PANEL_ROWS = 128  # but BLAS 3 needs some depth
    DEEP_PANEL_ENTRIES = 1_000_000
    DEEPEST_PANEL = 2040  # at a power of two, the columns would all fall in the same cache sets
    FEW_COLUMNS = 256  # a panel of fewer is too small for BLAS's threads
    # Below either of these, single precision saves less than a step of refinement costs.
    ROUGH_COLUMNS = 128
    ROUGH_WORK = 30_000_000  # multiply-adds


# The rows top:end, in chunks. Each has `size` entries of memory: its sums, a panel, and for a
# single-precision panel that panel's sums. The first has no sums, and adds to the result itself.
cdef struct Summation:
    const DenseView* X
    const GramTask* task
    Panel panel
    Py_ssize_t top, end, chunks, depth, size
    bint shared  # there is one chunk, and threads share each of its panels
    double* memory


cdef inline double _work(double samples, const GramTask* task) noexcept nogil:
    return samples * (task.count + task.old) * (task.count - task.old) / 2


cdef inline double* _own_sums(const Summation* job, Py_ssize_t chunk) noexcept nogil:
    return job.memory + chunk * job.size - (job.task.count - job.task.old) * job.task.count


cdef void _sum_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef const Summation* job = <Summation*>context
    cdef Panel panel = job.panel
    cdef Py_ssize_t old = job.task.old, count = job.task.count, new = count - old, i, j
    cdef Py_ssize_t end = job.top + threads.chunk_start(job.end - job.top, job.chunks, chunk + 1)
    cdef Py_ssize_t lead = new if chunk else job.task.lead
    cdef double* sums = _own_sums(job, chunk) if chunk else job.task.out + old
    panel.out = job.memory + chunk * job.size
    panel.top = job.top + threads.chunk_start(job.end - job.top, job.chunks, chunk)
    cdef float* rough = <float*>panel.out + job.depth * count
    while panel.top < end:
        panel.rows = min(job.depth, end - panel.top)
        fill_panel(job.X, &panel, job.X.threads if job.shared else 1)
        panel.top += panel.rows
        if not panel.single:
            _add_panel(job.X.by_columns, &panel, old, sums, lead)
            continue
        single.add_gram(job.X.by_columns, old, count, panel.rows, <float*>panel.out, rough)
        for j in range(count):
            for i in range(max(j - old, 0), new):
                sums[i + j * lead] += rough[i + j * new]
                rough[i + j * new] = 0


cdef void _add_panel(
    bint by_columns, const Panel* panel, Py_ssize_t old, double* out, Py_ssize_t lead
) noexcept nogil:
    """Add to the rows of the lower triangle from `old` on, the first of which is at `out`."""
    cdef Py_ssize_t new = panel.count - old, stride = panel.rows if by_columns else panel.count
    cdef const double* whole = <double*>panel.out
    cdef const double* last = whole + (old * panel.rows if by_columns else old)
    if old:
        blas.gemm(
            by_columns, not by_columns, new, old, panel.rows, 1, last, stride, whole, stride,
            1, out, lead,
        )
    blas.syrk(by_columns, new, panel.rows, 1, last, stride, 1, out + old * lead, lead)


@cython.final
cdef class DenseGram(Workspace):
    def __init__(self, matrix):
        self.matrix = matrix

    cdef int extend(
        self, const DenseView* X, const double* norms, const double* weights, GramTask task
    ) except -1 nogil:
        """The norms and X's centres are under `weights`. Returns whether the result is rough."""
        cdef double work = _work(X.rows, &task)
        cdef bint heavy = work > blas.THREADED_WORK
        cdef Py_ssize_t in_order = 0, k
        self.X, self.norms = X, norms
        for k in range(task.count):
            in_order += task.columns[k] == k
        if in_order == task.count:
            task.columns = NULL
        task.rough &= task.count > ROUGH_COLUMNS and work > ROUGH_WORK
        if heavy and task.weights == weights and self.needs_no_panels(&task):
            task.rough = False
            with gil:
                self.in_place(&task)
        else:
            self.by_panels(&task, task.rough or heavy and task.count > FEW_COLUMNS)
        blas.mirror(task.old, task.count, task.out, 1, task.lead)
        return task.rough

    cdef bint needs_no_panels(self, const GramTask* task) noexcept nogil:
        cdef Py_ssize_t k
        if self.X.single or task.old or task.columns or task.rough and task.count > ROUGH_WHOLE:
            return False
        for k in range(task.count):
            if fabs(self.X.centres[k]) > SMALL_MEAN * self.norms[k]:
                return False
        for k in range(self.X.rows):
            if task.weights[k] != task.weights[0]:
                return False
        return True

    cdef int in_place(self, const GramTask* task) except -1:
        """This one product goes to NumPy. The caller's last one has likely left its threads
        spinning, and beside those SciPy's threads take longer than a single one would."""
        cdef Py_ssize_t p = task.count, top, j
        cdef Py_ssize_t depth = max(<Py_ssize_t>(20.0 * signals.WORK / (p * p)), LEAST_PANEL_ROWS)
        cdef const double* means = self.X.centres
        cdef const double* part
        for top in range(0, self.X.rows, depth):
            signals.handle()
            rows = self.matrix[top:top + depth, :p]
            product = rows.T @ rows
            part = address(product, p * p)
            for j in range(p):
                if top == 0:
                    blas.scaled(p, -means[j], means, task.out + j * task.lead)
                blas.axpy(p, task.weights[0], part + j * p, task.out + j * task.lead)
        return 0

    cdef int by_panels(self, const GramTask* task, bint shared) except -1 nogil:
        cdef Py_ssize_t n = self.X.rows, count = task.count, old = task.old, new = count - old
        cdef Py_ssize_t span = max(<Py_ssize_t>(signals.WORK / _work(1, task)), DEEPEST_PANEL)
        cdef Py_ssize_t depth = PANEL_ENTRIES // count, chunk, i, j
        cdef const double* factors
        cdef Summation job
        if shared:
            depth = min((1 + task.rough) * DEEP_PANEL_ENTRIES // count, n // 8, DEEPEST_PANEL)
        job.X, job.task, job.shared, job.top = self.X, task, shared, 0
        job.depth = min(max(depth, LEAST_PANEL_ROWS), n)
        job.size = (job.depth + new) * count // 2 + 1 if task.rough else job.depth * count
        job.size += new * count
        job.chunks = 1 if shared else row_chunks(self.X, n * count + costs.blocked(_work(n, task)))
        while job.chunks > 2 and job.chunks * job.size > MEMORY_SHARE * n * self.X.columns:
            job.chunks //= 2
        self.begin(task, job.chunks * job.size - new * count, &job.panel)
        job.memory, factors = <double*>job.panel.out, job.panel.factors
        while job.top < n:
            if job.top:
                signals.handle()
            job.end = min(job.top + span, n)
            threads.run(_sum_chunk, &job, job.chunks, self.X.threads)
            job.top = job.end
        for j in range(count):
            i = max(j, old)
            for chunk in range(1, job.chunks):
                blas.axpy(
                    count - i, 1, _own_sums(&job, chunk) + i - old + j * new,
                    task.out + i + j * task.lead,
                )
            for i in range(i, count if task.rough else 0):
                task.out[i + j * task.lead] /= factors[i] * factors[j]
        return 0

    cdef int begin(self, const GramTask* task, Py_ssize_t extra, Panel* panel) except -1 nogil:
        """Clear the result, describe the panels, and give them `extra` zeros of memory."""
        cdef Py_ssize_t size = self.X.rows * task.class_count, count = task.count, i, j
        if size + count + extra > self.room:
            with gil:
                self.release(self.memory)
                self.memory, self.room = NULL, 0
                self.memory, self.room = self.zeros(size + count + extra), size + count + extra
        cdef double* factors = self.memory + size
        for i in range(size):
            self.memory[i] = sqrt(task.weights[i])
        blas.fill(count, 1, factors)
        blas.fill(extra, 0, factors + count)
        for j in range(count):
            blas.fill(count - task.old, 0, task.out + task.old + j * task.lead)
        if task.rough:  # entries near 1 neither overflow nor underflow
            blas.scale(count, sqrt(self.X.rows / blas.total(size, task.weights)), factors)
            for j in range(count):
                i = task.columns[j] if task.columns else j
                factors[j] /= self.norms[i] if i >= 0 and self.norms[i] > 0 else 1
        panel[0] = Panel(
            0, 0, count, task.columns, self.memory, task.classes, factors, task.rough,
            factors + count,
        )
        return 0
