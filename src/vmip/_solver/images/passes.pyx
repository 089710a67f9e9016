"""Single passes over a whole image, for setting up a solve and for reporting it.

They compute in double precision. An image is a C-order array of float64, or where stated float32.
"""

cimport numpy as cnp
from libc.math cimport sqrt

from vmip._linalg cimport blas
from vmip._linalg.simd cimport vectorized
from vmip._linalg.workspace cimport address
from vmip._solver.images.grid cimport SPAN, PixelGrid, Span, Totals, Visit, add_variation, real

cnp.import_array()


cdef struct Buffer:
    void* values
    bint single


cdef struct Operands:
    void* grid
    Buffer image, out
    double* other


cdef Buffer _buffer(cnp.ndarray array, Py_ssize_t size) except *:
    if cnp.PyArray_TYPE(array) != cnp.NPY_FLOAT:
        return Buffer(address(array, size), False)
    if not (cnp.PyArray_ISCARRAY_RO(array) and cnp.PyArray_SIZE(array) == size):
        raise ValueError(f"expected {size} contiguous entries")
    return Buffer(cnp.PyArray_DATA(array), True)


def shift(PixelGrid grid, image, levels, out=None):
    """Return ‖image + levels‖, with a level for each channel. `out` may take that sum.

    Both `image` and `out` may be float32.
    """
    cdef Operands given
    given.grid, given.image = <void*>grid, _buffer(image, grid.size)
    given.out = Buffer(NULL, False) if out is None else _buffer(out, grid.size)
    given.other = address(levels, grid.size // grid.pixels)
    return sqrt(grid.visit(<Visit>_shift, &given, False).sums[0])


def denoising_objective(PixelGrid grid, double weight, x, image):
    """Return ½ ‖x − image‖² + weight · TV(x). `image` may be float32."""
    cdef Operands given
    given.grid, given.image = <void*>grid, _buffer(image, grid.size)
    given.other = address(x, grid.size)
    cdef Totals totals = grid.visit(<Visit>_add_objective, &given, True)
    return totals.sums[2] / 2 + weight * totals.sums[0]


def total_variation(PixelGrid grid, x):
    cdef Operands given
    given.grid, given.other = <void*>grid, address(x, grid.size)
    return grid.visit(<Visit>_add_variation, &given, True).sums[0]


cdef void _shift(Operands* given, Span span, Totals* totals) noexcept nogil:
    cdef double[SPAN] values
    cdef double level = given.other[span.offset // (<PixelGrid>given.grid).pixels]
    _read(given.image, span.offset, span.size, level, values)
    totals.sums[0] += blas.dot(span.size, values, values)
    if given.out.single:
        _narrow(span.size, values, <float*>given.out.values + span.offset)
    elif given.out.values:
        blas.copy(span.size, values, <double*>given.out.values + span.offset)


cdef void _add_objective(Operands* given, Span span, Totals* totals) noexcept nogil:
    cdef double[SPAN] values
    cdef Py_ssize_t channel, at
    _add_variation(given, span, totals)
    for channel in range((<PixelGrid>given.grid).bundle):
        at = span.offset + channel * (<PixelGrid>given.grid).pixels
        _read(given.image, at, span.size, 0, values)
        blas.axpy(span.size, -1, given.other + at, values)
        totals.sums[2] += blas.dot(span.size, values, values)


cdef void _add_variation(Operands* given, Span span, Totals* totals) noexcept nogil:
    add_variation(<PixelGrid>given.grid, span, given.other, <double*>NULL, totals)


cdef void _read(
    Buffer image, Py_ssize_t first, Py_ssize_t n, double level, double* out
) noexcept nogil:
    if image.single:
        _widen(n, <float*>image.values + first, level, out)
    else:
        _widen(n, <double*>image.values + first, level, out)


cdef vectorized _widen(Py_ssize_t n, const real* x, double level, double* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = x[i] + level


cdef vectorized _narrow(Py_ssize_t n, const double* x, float* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = <float>x[i]
