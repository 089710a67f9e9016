"""Matrices by compressed rows, put together and taken apart in one pass."""

import numpy as np
from scipy import sparse


def stack_rows(blocks, shape):
    """Return the CSR matrix of (block, first row, first column), in order and on rows of their own.

    A block is a dense or a sparse matrix, or a vector that stands for a diagonal.
    """
    cdef Py_ssize_t most = sum([block.size for block, _, _ in blocks]), count = 0, row = 0
    if most >= 2**31:
        raise MemoryError("a matrix has too many entries for 32-bit indices")
    data, indices = np.empty(most + 1), np.empty(most + 1, np.intc)
    starts = np.zeros(shape[0] + 1, np.intc)
    for block, first, column in blocks:
        starts[row + 1:first + 1] = count
        row, own = first + block.shape[0], starts[first + 1:]
        if sparse.issparse(block):
            count = _append_sparse(block.tocsr(), column, count, data, indices, own)
        elif block.ndim == 2:
            count = _append_dense(block, column, count, data, indices, own)
        else:
            count = _append_diagonal(block, column, count, data, indices, own)
    starts[row + 1:] = count
    return sparse.csr_array((data[:count], indices[:count], starts), shape)


cdef Py_ssize_t _append_dense(
    const double[:, :] block, int column, Py_ssize_t count, double[::1] data, int[::1] indices,
    int[::1] ends,
) except -1:
    cdef Py_ssize_t i, j
    for i in range(block.shape[0]):
        for j in range(block.shape[1]):
            data[count], indices[count] = block[i, j], column + j
            count += block[i, j] != 0
        ends[i] = count
    return count


cdef Py_ssize_t _append_diagonal(
    const double[:] block, int column, Py_ssize_t count, double[::1] data, int[::1] indices,
    int[::1] ends,
) except -1:
    cdef Py_ssize_t i
    for i in range(block.shape[0]):
        data[count], indices[count] = block[i], column + i
        count += block[i] != 0
        ends[i] = count
    return count


cdef Py_ssize_t _append_sparse(block, int column, Py_ssize_t count, data, indices, ends) except -1:
    cdef Py_ssize_t stop = count + block.nnz
    data[count:stop] = block.data[:block.nnz]
    indices[count:stop] = block.indices[:block.nnz] + column
    ends[:block.shape[0]] = block.indptr[1:] + count
    return stop


def split_rows(matrix, full):
    """Return the rows marked `full` as a dense array, and the CSR matrix with those left empty."""
    cdef const Py_ssize_t[::1] starts = matrix.indptr.astype(np.intp)
    cdef const int[::1] indices = np.ascontiguousarray(matrix.indices, np.intc)
    cdef const double[::1] values = matrix.data
    cdef const unsigned char[::1] is_full = full.view(np.uint8)
    cdef Py_ssize_t m = matrix.shape[0], taken = 0, count = 0, i, k
    cdef Py_ssize_t left = np.diff(matrix.indptr)[~full].sum()
    dense = np.zeros((np.count_nonzero(full), matrix.shape[1]))
    arrays = np.empty(left), np.empty(left, np.intc), np.zeros(m + 1, np.intc)
    cdef double[:, ::1] rows = dense
    cdef double[::1] data = arrays[0]
    cdef int[::1] columns = arrays[1], ends = arrays[2]
    for i in range(m):
        if is_full[i]:
            for k in range(starts[i], starts[i + 1]):
                rows[taken, indices[k]] = values[k]
            taken += 1
        else:
            for k in range(starts[i], starts[i + 1]):
                data[count], columns[count] = values[k], indices[k]
                count += 1
        ends[i + 1] = count
    return dense, sparse.csr_array(arrays, matrix.shape)
