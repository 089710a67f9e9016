"""Solves with a matrix near M = Q + βKᵀK that is diagonal in some basis, for one β in all rows."""

cimport cython

from vmip._kkt.base cimport System
from vmip._linalg cimport blas, threads
from vmip._linalg.simd cimport vectorized
from vmip._linalg.workspace cimport load, view

import numpy as np
from scipy import fft

cdef double TRANSFORMS = 60  # the cost of a cosine transform and its inverse, for each entry
cdef enum:
    THREADED_TRANSFORM = 50_000  # entries; a smaller one gains nothing from a second thread


@cython.final
cdef class DiagonalSystem(System):
    """diag(base + β · slope), where a zero counts as one."""

    cdef double* base
    cdef double* slope
    cdef double* inverse

    def __init__(self, base, slope):
        self.size = self.solve_cost = self.factor_cost = len(base)
        self.base, self.slope = self.filled(base, self.size), self.filled(slope, self.size)
        self.inverse = self.zeros(self.size)

    cdef int set_penalty(self, double beta) except -1 nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            self.inverse[i] = 1 / ((self.base[i] + beta * self.slope[i]) or 1)
        return 0

    cdef int solve(self, double* x) except -1 nogil:
        blas.multiply(self.size, self.inverse, x, x)
        return 0


cdef class CosineSystem(System):
    """A matrix with the eigenvalues base + β · slope in the basis of the cosine transform.

    `slope()` makes its array when it is needed, which saves memory. The transforms take that
    array's precision. Single precision is twice as fast, and serves a step that starts from the
    gradient. Where an eigenvalue is zero, this is the pseudoinverse.
    """

    cdef object base, slope, inverse, modes, options
    cdef double base_unit, gain  # `base` and `inverse` are divided by them, to fit in a float

    def __init__(self, base, slope, axes):
        self.slope, self.inverse, self.base_unit = slope, slope(), np.max(base) or 1
        self.base = np.asarray(base / self.base_unit, self.inverse.dtype)
        self.size = self.factor_cost = self.inverse.size
        self.solve_cost = TRANSFORMS * self.size
        self.modes = np.empty_like(self.inverse) if self.inverse.dtype == np.float32 else None
        workers = threads.allowed() if self.size >= THREADED_TRANSFORM else 1
        self.options = {"axes": axes, "norm": "ortho", "overwrite_x": True, "workers": workers}

    cdef int set_penalty(self, double beta) except -1 nogil:
        with gil:
            self.inverse = self.slope()
            self.gain = 1 / (self.base_unit + beta * float(self.inverse.max()))
            self.inverse *= self.gain * beta
            self.inverse += self.gain * self.base_unit * self.base
            np.divide(1, self.inverse, out=self.inverse, where=self.inverse != 0)
        return 0

    cdef int solve(self, double* x) except -1 nogil:
        with gil:  # the transforms release it
            if self.modes is not None:
                return self.solve_single(x, self.modes.reshape(-1))
            load(self.filtered(view(x, self.size).reshape(self.inverse.shape)), self.size, x)
        blas.scale(self.size, self.gain, x)
        return 0

    cdef int solve_single(self, double* x, float[::1] modes) except -1:
        cdef double unit = blas.norm(self.size, x) or 1
        _convert(self.size, 1 / unit, x, &modes[0])
        modes = self.filtered(self.modes).reshape(-1)
        _convert(self.size, self.gain * unit, &modes[0], x)
        return 0

    cdef object filtered(self, image):
        modes = fft.dctn(image, **self.options)
        modes *= self.inverse
        return fft.idctn(modes, **self.options)


@cython.final
cdef class FourierSystem(CosineSystem):
    """The same in the Fourier basis, in single precision, for an array of this shape.

    `base` and `slope` are laid out as by `rfftn`. If `is_complex`, they are as by `fftn`, and the
    array's first axis alternates between real and imaginary parts.
    """

    cdef bint is_complex

    def __init__(self, base, slope, axes, shape, bint is_complex):
        super().__init__(base, slope, axes)
        self.modes, self.is_complex = np.empty(shape, np.float32), is_complex
        self.size = self.modes.size
        if not is_complex:
            self.options["s"] = [shape[axis] for axis in axes]

    cdef object filtered(self, image):
        if not self.is_complex:
            modes = fft.rfftn(image, **self.options)
            modes *= self.inverse
            return fft.irfftn(modes, **self.options)
        modes = np.empty(self.inverse.shape, np.complex64)
        modes.real, modes.imag = image[0::2], image[1::2]
        modes = fft.fftn(modes, **self.options)
        modes *= self.inverse
        modes = fft.ifftn(modes, **self.options)
        image[0::2], image[1::2] = modes.real, modes.imag
        return image


ctypedef fused source:
    float
    double

ctypedef fused target:
    float
    double


cdef vectorized _convert(Py_ssize_t n, double factor, const source* x, target* out) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = <target>(factor * x[i])
