"""Operators for what users pass: arrays, sparse matrices and objects with `matvec`."""

cimport cython
cimport numpy as cnp
from libc.math cimport fabs, isfinite

from vmip._linalg cimport blas, costs, threads
from vmip._linalg.simd cimport summing, unaliased, vectorized
from vmip._linalg.workspace cimport address
from vmip._operators.base cimport Operator
from vmip._operators.routines cimport Routine

import numpy as np
from scipy import sparse

from vmip._linalg import structure
from vmip._operators.spectrum import estimated_column_squares

cnp.import_array()

# An iterate beyond this size may overflow a product. That shows divergence, not a faulty K.
cdef double MODERATE = 1e100
cdef enum:
    PROBES = 2  # products that estimate the terms of another; one alone cancels too often
    CHUNK_ENTRIES = 100_000  # of a sparse matrix; fewer take about as long as starting a thread
    ENTRIES_A_SUM = 20  # a chunk has so many for each partial sum, which keeps those sums cheap
    MOST_CHUNKS = 8


cdef summing _dot_sizes(
    Py_ssize_t n, const double* line, bint squared, const double* x, double* out
) noexcept nogil:
    cdef double total = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += fabs((line[i] if squared else 1) * line[i] * x[i])
    out[0] = total


cdef vectorized _add_sizes(
    Py_ssize_t n, const double* line, bint squared, double x, unaliased out
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] += fabs((line[i] if squared else 1) * line[i] * x)


cdef class Explicit(Operator):
    cdef object stored
    cdef double* values
    cdef bint by_columns
    cdef int major, minor  # the number of stored lines, and the length of each

    cdef void lay_out(self, Py_ssize_t rows, Py_ssize_t columns, bint by_columns) noexcept:
        self.rows, self.columns, self.by_columns = rows, columns, by_columns
        self.minor, self.major = rows if by_columns else columns, columns if by_columns else rows

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        self.products += 1
        self.multiply(not self.by_columns, x, out)
        return 0

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        self.products += 1
        self.multiply(self.by_columns, y, out)
        return 0

    cdef void multiply(self, bint dot_lines, const double* x, double* out) noexcept nogil:
        """Dot each stored line with x, or else add up the lines with the weights x."""

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        self.add_sizes(self.by_columns == transpose, False, x, out)
        return 0

    cdef int gram_diagonal(self, const double* weights, double* out) except -1 nogil:
        self.add_sizes(self.by_columns, True, weights, out)
        return 0

    cdef void add_sizes(
        self, bint dot_lines, bint squared, const double* x, double* out
    ) noexcept nogil:
        """As `multiply`, with |x|, and the entries' absolute values or their squares."""

    @property
    def explicit(self):
        return True

    def matrix(self):
        return self.stored


@cython.final
cdef class Dense(Explicit):
    cdef bint symmetric, repeated

    def __init__(self, matrix, bint symmetric=False, bint repeated=True):
        self.symmetric, self.repeated = symmetric, repeated
        self.exchange(matrix)

    cpdef exchange(self, cnp.ndarray matrix):
        """Stand for another array."""
        self.values, self.stored = address(matrix, cnp.PyArray_SIZE(matrix)), matrix
        self.lay_out(matrix.shape[0], matrix.shape[1], cnp.PyArray_IS_F_CONTIGUOUS(matrix))
        self.cost = <double>self.rows * self.columns / (1 + self.symmetric)

    def diagonal(self):
        return cnp.PyArray_Diagonal(self.stored, 0, 0, 1).copy()

    cdef void multiply(self, bint dot_lines, const double* x, double* out) noexcept nogil:
        if self.symmetric:
            blas.symv(self.minor, self.values, self.minor, x, out)
        else:
            blas.gemv(
                dot_lines, self.minor, self.major, self.values, self.minor, x, out, self.repeated
            )

    cdef void add_sizes(
        self, bint dot_lines, bint squared, const double* x, double* out
    ) noexcept nogil:
        cdef Py_ssize_t line
        blas.fill(0 if dot_lines else self.minor, 0, out)
        for line in range(self.major):
            if dot_lines:
                _dot_sizes(self.minor, self.values + line * self.minor, squared, x, out + line)
            elif x[line] != 0:
                _add_sizes(self.minor, self.values + line * self.minor, squared, x[line], out)

    def has_diagonal_gram(self):
        if self.rows and np.count_nonzero(self.stored[0]) > 1:
            return False
        return np.count_nonzero(self.stored, axis=1).max(initial=0) <= 1


cdef struct Product:
    void* matrix
    const double* x
    double* out


cdef void _dot_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef Product* product = <Product*>context
    (<Sparse>product.matrix).dot_lines(chunk, product.x, product.out)


cdef void _add_chunk(void* context, Py_ssize_t chunk) noexcept nogil:
    cdef Product* product = <Product*>context
    (<Sparse>product.matrix).add_lines(chunk, product.x, product.out)


@cython.final
cdef class Sparse(Explicit):
    """A large one is cut into chunks of lines, which threads share."""

    cdef Py_ssize_t* starts
    cdef int* indices
    cdef int chunks, threads
    cdef Py_ssize_t[MOST_CHUNKS + 1] first_lines
    cdef double* partial_sums  # of the lines of each chunk but the first

    def __init__(self, matrix):
        cdef Py_ssize_t entries = matrix.nnz, chunk
        self.stored, self.values = matrix, self.hold(matrix.data)
        self.lay_out(matrix.shape[0], matrix.shape[1], matrix.format == "csc")
        self.starts = self.hold_offsets(matrix.indptr)
        self.indices = self.hold_indices(matrix.indices)
        self.cost = costs.sparse(entries) + self.rows + self.columns
        self.chunks = self.threads = 1
        while self.chunks < MOST_CHUNKS and entries >= 2 * self.chunks * max(
            <Py_ssize_t>CHUNK_ENTRIES, <Py_ssize_t>self.minor * ENTRIES_A_SUM
        ):
            self.chunks *= 2
        for chunk in range(1, self.chunks):
            self.first_lines[chunk] = matrix.indptr.searchsorted(entries * chunk // self.chunks)
        self.first_lines[self.chunks] = self.major
        if self.chunks > 1:
            self.threads = threads.allowed()
            self.partial_sums = self.zeros(<Py_ssize_t>self.minor * (self.chunks - 1))

    cdef void multiply(self, bint dot_lines, const double* x, double* out) noexcept nogil:
        cdef Product product = Product(<void*>self, x, out)
        cdef Py_ssize_t chunk
        threads.run(_dot_chunk if dot_lines else _add_chunk, &product, self.chunks, self.threads)
        for chunk in range(0 if dot_lines else self.chunks - 1):
            blas.axpy(self.minor, 1, self.partial_sums + chunk * self.minor, out)

    cdef void add_lines(self, Py_ssize_t chunk, const double* x, double* out) noexcept nogil:
        cdef const Py_ssize_t* starts = self.starts
        cdef const int* indices = self.indices
        cdef const double* values = self.values
        cdef Py_ssize_t line, k
        cdef double entry
        out = self.partial_sums + (chunk - 1) * self.minor if chunk else out
        blas.fill(self.minor, 0, out)
        for line in range(self.first_lines[chunk], self.first_lines[chunk + 1]):
            entry = x[line]
            for k in range(starts[line], starts[line + 1]):
                out[indices[k]] += values[k] * entry

    cdef void dot_lines(self, Py_ssize_t chunk, const double* x, double* out) noexcept nogil:
        cdef const Py_ssize_t* starts = self.starts
        cdef const int* indices = self.indices
        cdef const double* values = self.values
        cdef Py_ssize_t line, k
        cdef double entry, other
        for line in range(self.first_lines[chunk], self.first_lines[chunk + 1]):
            k, entry, other = starts[line], 0, 0  # two sums, so that neither waits for the other
            while k + 1 < starts[line + 1]:
                entry += values[k] * x[indices[k]]
                other += values[k + 1] * x[indices[k + 1]]
                k += 2
            out[line] = entry + other + (values[k] * x[indices[k]] if k < starts[line + 1] else 0)

    cdef void add_sizes(
        self, bint dot_lines, bint squared, const double* x, double* out
    ) noexcept nogil:
        cdef const Py_ssize_t* starts = self.starts
        cdef const int* indices = self.indices
        cdef const double* values = self.values
        cdef Py_ssize_t line, k
        cdef double entry
        blas.fill(0 if dot_lines else self.minor, 0, out)
        for line in range(self.major):
            if dot_lines:
                entry = 0
                for k in range(starts[line], starts[line + 1]):
                    entry += fabs((values[k] if squared else 1) * values[k] * x[indices[k]])
                out[line] = entry
            elif x[line] != 0:
                entry = x[line]
                for k in range(starts[line], starts[line + 1]):
                    out[indices[k]] += fabs((values[k] if squared else 1) * values[k] * entry)

    def has_diagonal_gram(self):
        return structure.row_counts(self.stored).max(initial=0) <= 1


cdef int multiply_by(
    Routine routine, Py_ssize_t n, const double* x, Py_ssize_t m, double* out
) except -1 nogil:
    routine.map(n, x, m, out)
    if not isfinite(blas.total(m, out)) and blas.largest(n, x) < MODERATE:
        return routine.reject()
    return 0


@cython.final
cdef class Callback(Operator):
    """An operator that is known through calls, and perhaps by its diagonal, until it is formed."""

    cdef Routine forward, backward
    cdef Operator formed
    cdef object known_diagonal
    cdef double* squares  # of the columns' norms, once they have been estimated
    cdef double* probe
    cdef double* image

    def __init__(self, shape, Routine forward not None, Routine backward not None, diagonal=None):
        self.forward, self.backward, self.known_diagonal = forward, backward, diagonal
        self.rows, self.columns = shape
        self.cost = costs.callback(self.rows + self.columns)
        self.probe, self.image = self.zeros(max(shape)), self.zeros(max(shape))

    cdef int apply(self, const double* x, double* out) except -1 nogil:
        if self.formed is not None:
            return self.formed.apply(x, out)
        self.products += 1
        return multiply_by(self.forward, self.columns, x, self.rows, out)

    cdef int adjoint(self, const double* y, double* out) except -1 nogil:
        if self.formed is not None:
            return self.formed.adjoint(y, out)
        self.products += 1
        return multiply_by(self.backward, self.rows, y, self.columns, out)

    cdef int magnitudes(self, bint transpose, const double* x, double* out) except -1 nogil:
        """Products with x under random factors in (−1, 1) bound |K| |x| from below."""
        cdef Py_ssize_t n = self.rows if transpose else self.columns, seed, i
        cdef Py_ssize_t m = self.rows + self.columns - n
        if self.formed is not None:
            return self.formed.magnitudes(transpose, x, out)
        blas.fill(m, 0, out)
        for seed in range(PROBES):
            blas.scatter(n, seed, x, self.probe)
            if transpose:
                self.adjoint(self.probe, self.image)
            else:
                self.apply(self.probe, self.image)
            for i in range(m):
                out[i] = max(out[i], fabs(self.image[i]))
        return 0

    cdef int gram_diagonal(self, const double* weights, double* out) except -1 nogil:
        """It is an estimate, with the mean weight for every row."""
        if self.formed is not None:
            return self.formed.gram_diagonal(weights, out)
        if not self.squares:
            with gil:
                self.squares = self.hold(estimated_column_squares(self))
        blas.scaled(self.columns, blas.total(self.rows, weights) / self.rows, self.squares, out)
        return 0

    def opaque_parts(self):
        return [self] if self.formed is None else []

    def form(self):
        """Find the matrix, and use it from now on."""
        matrix = Operator.matrix(self)
        if self.forward is self.backward:
            matrix = (matrix + matrix.T) / 2
        if np.count_nonzero(matrix) < structure.DENSE_SHARE * matrix.size:
            self.formed = Sparse(sparse.csr_array(matrix))
        else:
            self.formed = Dense(matrix)
        self.cost = self.formed.cost

    @property
    def explicit(self):
        return self.formed is not None

    def matrix(self):
        return Operator.matrix(self) if self.formed is None else self.formed.matrix()

    def diagonal(self):
        return self.known_diagonal if self.formed is None else self.formed.diagonal()
