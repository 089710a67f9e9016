"""Products and Gram matrices of sparse columns, in float32 or float64, with sums in float64."""

cimport cython
from libc.string cimport memset

from vmip._linalg cimport blas, costs, threads

cdef double LISTING_PASSES = 3  # over the entries, to store them by rows and find their sums
cdef double FIRST_CROWDING = 1.5  # until some columns show the true value
cdef enum:
    CHUNK_ENTRIES = 100_000  # take a few times as long as it does to start a thread
    MOST_CHUNKS = 64
    KEPT_ENTRIES = 500_000  # up to here the copy by rows is kept for the next weights
    BLOCK_ENTRIES = 100_000  # of a block of rows otherwise, which then stays in cache


cdef struct Products:
    const Compressed* A
    Py_ssize_t count, chunks
    const int* some
    const double* r
    double* out


cdef struct Lines:
    const Compressed* A
    Py_ssize_t old, chunks, lead
    const Py_ssize_t* row_starts
    const int* row_columns
    const double* row_values
    const double* weights
    double* out


cdef Py_ssize_t count_entries(
    const Compressed* A, Py_ssize_t count, const int* some
) noexcept nogil:
    """Of some columns; here and below, NULL stands for the first `count`."""
    cdef Py_ssize_t total = 0, k
    for k in range(count):
        total += A.stops[some[k]] - A.starts[some[k]] if some else A.stops[k] - A.starts[k]
    return total


cdef void dot_columns(
    const Compressed* A, Py_ssize_t count, const int* some, const double* r, double* out,
    int workers,
) noexcept nogil:
    cdef Products job = Products(A, count, 1, some, r, out)
    if workers > 1 and count:  # the chunks do not change the bits, so any estimate will do
        job.chunks += count * (A.stops[A.count - 1] - A.starts[0]) // A.count // CHUNK_ENTRIES
        job.chunks = min(max(job.chunks, 1), <Py_ssize_t>MOST_CHUNKS)
    threads.run(_dot_chunk, &job, job.chunks, workers)


cdef void _dot_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef Products job = (<Products*>context)[0]
    cdef Py_ssize_t first = threads.chunk_start(job.count, job.chunks, chunk), k
    for k in range(first, threads.chunk_start(job.count, job.chunks, chunk + 1)):
        job.out[k] = column_dot(job.A, job.some[k] if job.some else k, job.r)


cdef void _add_lines(void* context, Py_ssize_t chunk) noexcept nogil:
    """Each new column is summed up in the upper triangle, where it is contiguous."""
    cdef Lines job = (<Lines*>context)[0]
    cdef Py_ssize_t j = job.old + chunk, k, place
    cdef double* line
    cdef double weighted
    while j < job.A.count:
        line = job.out + j * job.lead
        for k in range(job.A.starts[j], job.A.stops[j]):
            place = job.row_starts[job.A.rows[k]]
            weighted = job.weights[job.A.rows[k]] * entry(job.A, k)
            while job.row_columns[place] != j:
                line[job.row_columns[place]] += weighted * job.row_values[place]
                place += 1
            line[j] += weighted * job.row_values[place]
        j += job.chunks


@cython.final
cdef class SparseGram(Workspace):
    """Forms Aᵀ diag(weights) A from a copy of A by rows (Gustavson), a block of rows at a time."""

    def __init__(self, Py_ssize_t height):
        self.row_starts = <Py_ssize_t*>self.allocate(height + 2, sizeof(Py_ssize_t))
        self.crowding = FIRST_CROWDING

    cdef void forget(self) noexcept nogil:
        """The columns have changed."""
        self.listed = False

    cdef int extend(
        self, const Compressed* A, Py_ssize_t old, const double* weights, double* out,
        Py_ssize_t lead, int workers,
    ) except -1 nogil:
        """Find the upper triangle's columns from `old` on."""
        cdef Py_ssize_t entries = count_entries(A, A.count, NULL), block, j
        cdef Py_ssize_t size = max(<Py_ssize_t>BLOCK_ENTRIES, A.count * A.count // 2)
        cdef Py_ssize_t blocks = 1 + (entries // size if entries > KEPT_ENTRIES else 0)
        cdef double work = self.cost(A.height, 0, entries) / blocks
        cdef Py_ssize_t chunks = 1 + <Py_ssize_t>(work / costs.sparse(2 * CHUNK_ENTRIES))
        cdef Lines job
        chunks = min(chunks, A.count - old, <Py_ssize_t>MOST_CHUNKS)
        for j in range(old, A.count):
            blas.fill(j + 1, 0, out + j * lead)
        for block in range(blocks):
            if not self.listed:
                self.list_rows(
                    A, threads.chunk_start(A.height, blocks, block),
                    threads.chunk_start(A.height, blocks, block + 1),
                )
            job = Lines(
                &self.block, old, chunks, lead, self.row_starts, self.row_columns, self.row_values,
                weights, out,
            )
            threads.run(_add_lines, &job, chunks, workers)
        self.listed = blocks == 1
        return 0

    cdef int list_rows(self, const Compressed* A, Py_ssize_t top, Py_ssize_t end) except -1 nogil:
        """Store the rows top:end, which follow the last ones that were stored."""
        cdef Py_ssize_t* starts = self.block.starts
        cdef Py_ssize_t* stops = self.block.stops
        cdef Py_ssize_t* ends = self.row_starts + 1
        cdef Py_ssize_t entries, place, i, j, k
        cdef double square = 0
        if A.count > self.capacity:
            with gil:
                starts = <Py_ssize_t*>self.grown(starts, 0, 4 * A.count * sizeof(Py_ssize_t))
            self.capacity, stops = 2 * A.count, starts + 2 * A.count
        self.block = Compressed(A.height, A.count, starts, stops, A.rows, A.values, A.single, NULL)
        memset(self.row_starts + top, 0, (end - top + 2) * sizeof(Py_ssize_t))
        for j in range(A.count):
            k = stops[j] if top else A.starts[j]
            starts[j] = k
            while k < A.stops[j] and A.rows[k] < end:
                ends[A.rows[k] + 1] += 1
                k += 1
            stops[j] = k
        for i in range(top, end):
            square += <double>ends[i + 1] * ends[i + 1]
            ends[i + 1] += ends[i]
        entries = ends[end]
        if entries > self.room:
            with gil:
                self.row_columns = <int*>self.grown(self.row_columns, 0, entries * sizeof(int))
                self.row_values = <double*>self.grown(self.row_values, 0, entries * sizeof(double))
            self.room = entries
        for j in range(A.count):
            for k in range(starts[j], stops[j]):
                place = ends[A.rows[k]]
                ends[A.rows[k]] += 1
                self.row_columns[place], self.row_values[place] = j, entry(A, k)
        self.crowding = square * (end - top) / max(<double>entries * entries, 1)
        return 0

    cdef double cost(self, double height, double before, double entries) noexcept nogil:
        """Of the products within each row, when the entries grow to so many."""
        cdef double pairs = self.crowding * (entries * entries - before * before) / height / 2
        return costs.sparse(LISTING_PASSES * entries + pairs)
