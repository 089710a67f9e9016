"""Passes over a dense X, which centre it on the way and sum in float64.

They are bound by memory, so they are about as fast as BLAS, which can do neither. A list of columns
may be NULL, for all. Most loops take four lines of X at once, to read their vector less often.
"""

from vmip._linalg cimport blas, threads
from vmip._linalg.simd cimport summing, unaliased, vectorized

cdef enum:
    CHUNK_ENTRIES = 400_000  # take a few times as long as it does to start a thread
    CHUNK_ROWS = 100  # at least, so that a chunk's own sums are small next to its part of X
    STRIP = 2048  # entries of a vector that stay in the first-level cache

ctypedef fused stored:
    float
    double

ctypedef fused wanted:
    float
    double


cdef struct Pass:
    const DenseView* X
    Py_ssize_t count
    const int* some
    const double* vector
    double* out
    Py_ssize_t lines, chunks
    const double* weights  # these three are for a survey
    double* sums
    double* squares


cdef struct Filling:
    const DenseView* X
    const Panel* panel
    Py_ssize_t chunks


cdef Py_ssize_t _chunks(double work, Py_ssize_t most) noexcept nogil:
    """A power of two shares out evenly."""
    cdef Py_ssize_t chunks = 1
    while 2 * chunks <= min(work / CHUNK_ENTRIES, most, <double>MOST_CHUNKS):
        chunks *= 2
    return chunks


cdef Py_ssize_t row_chunks(const DenseView* X, double work) noexcept nogil:
    return _chunks(work, X.rows // CHUNK_ROWS)


cdef inline Py_ssize_t _start(const Pass* job, Py_ssize_t chunk) noexcept nogil:
    return threads.chunk_start(job.lines, job.chunks, chunk)


cdef void _run(threads.Task task, Pass* job, bint over_rows) noexcept nogil:
    cdef double work = <double>job.X.rows * job.count
    job.lines = job.X.rows if over_rows else job.count
    job.chunks = row_chunks(job.X, work) if over_rows else _chunks(work, job.count)
    threads.run(task, job, job.chunks, job.X.threads)


cdef void _add_up(const Pass* job, Py_ssize_t which, double* out) noexcept nogil:
    """Add one of the three sums of each chunk of rows, in order."""
    cdef Py_ssize_t chunk
    blas.copy(job.count, job.X.partial + which * job.count, out)
    for chunk in range(1, job.chunks):
        blas.axpy(job.count, 1, job.X.partial + (3 * chunk + which) * job.count, out)


cdef void survey(
    const DenseView* X, const double* weights, const double* r, double* sums, double* squares,
    double* products,
) noexcept nogil:
    """Find each column's weighted sum, its weighted sum of squares, and its product with r."""
    cdef Pass job = Pass(X, X.columns, NULL, r, products, 0, 0, weights, sums, squares)
    _run(_survey_chunk, &job, not X.by_columns)
    if not X.by_columns:
        _add_up(&job, 0, sums)
        _add_up(&job, 1, squares)
        _add_up(&job, 2, products)


cdef void _survey_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef const Pass* job = <Pass*>context
    cdef Py_ssize_t first = _start(job, chunk), stop = _start(job, chunk + 1), p = job.count
    cdef double* own = job.X.partial + 3 * chunk * p
    if job.X.by_columns and job.X.single:
        _survey_columns(<const float*>job.X.X, job, first, stop)
    elif job.X.by_columns:
        _survey_columns(<const double*>job.X.X, job, first, stop)
    else:
        blas.fill(3 * p, 0, own)
        if job.X.single:
            _survey_rows(<const float*>job.X.X, job, first, stop, own, own + p, own + 2 * p)
        else:
            _survey_rows(<const double*>job.X.X, job, first, stop, own, own + p, own + 2 * p)


cdef summing _survey_columns(
    const stored* X, const Pass* job, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    cdef Py_ssize_t n = job.X.rows, i, j
    cdef double value, total, square, product
    for j in range(first, stop):
        total = square = product = 0
        for i in range(n):
            value = X[j * n + i] - job.X.centres[j]
            total += job.weights[i] * value
            square += job.weights[i] * value * value
            product += job.vector[i] * value
        job.sums[j], job.squares[j], job.out[j] = total, square, product


cdef vectorized _survey_rows(
    const stored* X, const Pass* job, Py_ssize_t first, Py_ssize_t stop, unaliased sums,
    unaliased squares, unaliased products,
) noexcept nogil:
    cdef Py_ssize_t p = job.count, i, j, q
    cdef const double* centres = job.X.centres
    cdef Py_ssize_t[4] line
    cdef double[4] weight, r
    cdef double value, total, square, product
    for i in range(first, stop, 4):
        for q in range(4):
            line[q] = min(i + q, stop - 1) * p
            weight[q] = job.weights[i + q] if i + q < stop else 0
            r[q] = job.vector[i + q] if i + q < stop else 0
        for j in range(p):
            total, square, product = sums[j], squares[j], products[j]
            for q in range(4):
                value = X[line[q] + j] - centres[j]
                total += weight[q] * value
                square += weight[q] * value * value
                product += r[q] * value
            sums[j], squares[j], products[j] = total, square, product


cdef void correlate(
    const DenseView* X, Py_ssize_t count, const int* some, const double* r, double* out
) noexcept nogil:
    """out = X[:, some]ᵀ r."""
    cdef Pass job = Pass(X, count, some, r, out, 0, 0, NULL, NULL, NULL)
    _run(_correlate_chunk, &job, not X.by_columns)
    if not X.by_columns:
        _add_up(&job, 0, out)


cdef void _correlate_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef const Pass* job = <Pass*>context
    cdef Py_ssize_t first = _start(job, chunk), stop = _start(job, chunk + 1)
    cdef double* own = job.X.partial + 3 * chunk * job.count
    if job.X.by_columns and job.X.single:
        _dot_columns(<const float*>job.X.X, job, first, stop)
    elif job.X.by_columns:
        _dot_columns(<const double*>job.X.X, job, first, stop)
    else:
        blas.fill(job.count, 0, own)
        if job.X.single:
            _add_rows(<const float*>job.X.X, job, first, stop, own)
        else:
            _add_rows(<const double*>job.X.X, job, first, stop, own)


cdef summing _dot_columns(
    const stored* X, const Pass* job, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    cdef Py_ssize_t n = job.X.rows, i, j, k, q
    cdef Py_ssize_t[4] line
    cdef double[4] centre, total
    for k in range(first, stop, 4):
        for q in range(4):
            j = min(k + q, stop - 1)
            j = job.some[j] if job.some else j
            line[q], centre[q], total[q] = j * n, job.X.centres[j], 0
        for i in range(n):
            for q in range(4):
                total[q] += job.vector[i] * (X[line[q] + i] - centre[q])
        for q in range(4):
            if k + q < stop:
                job.out[k + q] = total[q]


cdef vectorized _add_rows(
    const stored* X, const Pass* job, Py_ssize_t first, Py_ssize_t stop, unaliased out
) noexcept nogil:
    cdef Py_ssize_t count = job.count, i, j, k, q
    cdef const double* centres = job.X.centres
    cdef const int* some = job.some
    cdef Py_ssize_t[4] line
    cdef double[4] r
    cdef double total
    for i in range(first, stop, 4):
        for q in range(4):
            line[q] = min(i + q, stop - 1) * job.X.columns
            r[q] = job.vector[i + q] if i + q < stop else 0
        for k in range(count):
            j, total = some[k] if some else k, out[k]
            for q in range(4):
                total += r[q] * (X[line[q] + j] - centres[j])
            out[k] = total


cdef void correlate_uncentred(const DenseView* X, const double* r, double* out) noexcept nogil:
    """out = Xᵀr for float64 columns, by BLAS, which is a fifth faster on short ones."""
    cdef Pass job = Pass(X, X.columns, NULL, r, out, 0, 0, NULL, NULL, NULL)
    _run(_uncentred_chunk, &job, False)


cdef void _uncentred_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef const Pass* job = <Pass*>context
    cdef Py_ssize_t first = _start(job, chunk), n = job.X.rows
    blas.gemv(
        True, n, _start(job, chunk + 1) - first, <const double*>job.X.X + first * n, n, job.vector,
        job.out + first, False,
    )


cdef void combine(
    const DenseView* X, Py_ssize_t count, const int* some, const double* w, double* out
) noexcept nogil:
    """out = X[:, some] w."""
    cdef Pass job = Pass(X, count, some, w, out, 0, 0, NULL, NULL, NULL)
    _run(_combine_chunk, &job, True)


cdef void _combine_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef const Pass* job = <Pass*>context
    cdef Py_ssize_t first = _start(job, chunk), stop = _start(job, chunk + 1), end
    if job.X.by_columns:
        blas.fill(stop - first, 0, job.out + first)
        while first < stop:
            end = min(first + STRIP, stop)
            if job.X.single:
                _add_columns(<const float*>job.X.X, job, first, end, job.out)
            else:
                _add_columns(<const double*>job.X.X, job, first, end, job.out)
            first = end
    elif job.X.single:
        _dot_rows(<const float*>job.X.X, job, first, stop)
    else:
        _dot_rows(<const double*>job.X.X, job, first, stop)


cdef vectorized _add_columns(
    const stored* X, const Pass* job, Py_ssize_t first, Py_ssize_t stop, unaliased out
) noexcept nogil:
    cdef Py_ssize_t count = job.count, i, j, k, q
    cdef Py_ssize_t[4] line
    cdef double[4] centre, w
    cdef double total
    for k in range(0, count, 4):
        for q in range(4):
            j = min(k + q, count - 1)
            w[q] = job.vector[j] if k + q < count else 0
            j = job.some[j] if job.some else j
            line[q], centre[q] = j * job.X.rows, job.X.centres[j]
        for i in range(first, stop):
            total = out[i]
            for q in range(4):
                total += w[q] * (X[line[q] + i] - centre[q])
            out[i] = total


cdef summing _dot_rows(
    const stored* X, const Pass* job, Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    cdef Py_ssize_t i, j, k, q
    cdef Py_ssize_t[4] line
    cdef double[4] total
    for i in range(first, stop, 4):
        for q in range(4):
            line[q], total[q] = min(i + q, stop - 1) * job.X.columns, 0
        for k in range(job.count):
            j = job.some[k] if job.some else k
            for q in range(4):
                total[q] += job.vector[k] * (X[line[q] + j] - job.X.centres[j])
        for q in range(4):
            if i + q < stop:
                job.out[i + q] = total[q]


cdef void fill_panel(const DenseView* X, const Panel* panel, int workers) noexcept nogil:
    cdef Filling job = Filling(X, panel, _chunks(4.0 * panel.rows * panel.count, MOST_CHUNKS))
    threads.run(_fill_chunk, &job, job.chunks, workers)


cdef void _fill_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef const Filling* job = <Filling*>context
    cdef const DenseView* X = job.X
    cdef const Panel* panel = job.panel
    cdef Py_ssize_t lines = panel.count if X.by_columns else panel.rows
    cdef Py_ssize_t first = threads.chunk_start(lines, job.chunks, chunk)
    cdef Py_ssize_t stop = threads.chunk_start(lines, job.chunks, chunk + 1)
    if X.single and panel.single:
        _fill(<const float*>X.X, X, panel, first, stop, <float*>panel.out)
    elif X.single:
        _fill(<const float*>X.X, X, panel, first, stop, <double*>panel.out)
    elif panel.single:
        _fill(<const double*>X.X, X, panel, first, stop, <float*>panel.out)
    else:
        _fill(<const double*>X.X, X, panel, first, stop, <double*>panel.out)


cdef vectorized _fill(
    const stored* X, const DenseView* view, const Panel* panel, Py_ssize_t first, Py_ssize_t stop,
    wanted* out,
) noexcept nogil:
    cdef Py_ssize_t n = view.rows, rows = panel.rows, count = panel.count, line, i, j, k
    cdef const double* roots = panel.roots + panel.top
    cdef const double* centres = view.centres
    cdef const double* factors = panel.factors
    cdef const int* some = panel.columns
    cdef const int* classes = panel.classes
    cdef const stored* x
    cdef double centre, scale, value
    for line in range(first, stop):
        if view.by_columns:
            j, k = some[line] if some else line, classes[line] * n if classes else 0
            scale = factors[line]
            if j < 0:
                for i in range(rows):
                    out[line * rows + i] = <wanted>(roots[k + i] * scale)
                continue
            x, centre = X + j * n + panel.top, centres[j]
            for i in range(rows):
                out[line * rows + i] = <wanted>(roots[k + i] * scale * (x[i] - centre))
            continue
        x, scale = X + (panel.top + line) * view.columns, roots[line]
        if not (some or classes):
            for k in range(count):
                out[line * count + k] = <wanted>(scale * factors[k] * (x[k] - centres[k]))
            continue
        for k in range(count):
            j, scale = some[k] if some else k, roots[classes[k] * n + line] if classes else scale
            value = x[j] - centres[j] if j >= 0 else 1
            out[line * count + k] = <wanted>(scale * factors[k] * value)
