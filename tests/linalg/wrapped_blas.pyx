"""The BLAS wrappers, callable from Python.

A matrix is the top of a Fortran-order array, whose height is its `lead`.
"""

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address


cdef double* _at(array) except NULL:
    return address(array, array.size)


def reductions(Py_ssize_t n, x, y):
    return {
        "dot": blas.dot(n, _at(x), _at(y)),
        "norm": blas.norm(n, _at(x)),
        "distance": blas.distance(n, _at(x), _at(y)),
        "total": blas.total(n, _at(x)),
        "largest": blas.largest(n, _at(x)),
    }


def entrywise(str name, Py_ssize_t n, double a, x, double b, y, out):
    if name == "copy":
        blas.copy(n, _at(x), _at(out))
    elif name == "fill":
        blas.fill(n, a, _at(out))
    elif name == "scale":
        blas.scale(n, a, _at(out))
    elif name == "scaled":
        blas.scaled(n, a, _at(x), _at(out))
    elif name == "axpy":
        blas.axpy(n, a, _at(x), _at(out))
    elif name == "combine":
        blas.combine(n, a, _at(x), b, _at(y), _at(out))
    elif name == "multiply":
        blas.multiply(n, _at(x), _at(y), _at(out))
    elif name == "scaled_product":
        blas.scaled_product(n, a, _at(x), _at(out))
    else:
        raise KeyError(name)


def gemv(transpose, rows, columns, matrix, x, y, repeated):
    blas.gemv(transpose, rows, columns, _at(matrix), len(matrix), _at(x), _at(y), repeated)


def symv(n, S, x, y):
    blas.symv(n, _at(S), len(S), _at(x), _at(y))


def gemm(transpose_left, transpose_right, rows, columns, inner, a, left, right, b, out):
    blas.gemm(
        transpose_left, transpose_right, rows, columns, inner, a, _at(left), len(left),
        _at(right), len(right), b, _at(out), len(out),
    )


def syrk(transpose, n, inner, a, matrix, b, lower):
    blas.syrk(transpose, n, inner, a, _at(matrix), len(matrix), b, _at(lower), len(lower))


def mirror(first, n, matrix, down, across):
    blas.mirror(first, n, _at(matrix), down, across)
