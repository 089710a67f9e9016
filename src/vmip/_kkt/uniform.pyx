"""Solves with M = Q + βKᵀK, or with a matrix near it, for one β in all rows."""

cimport cython
from libc.math cimport NAN

from vmip._kkt.base cimport System
from vmip._linalg cimport blas, threads
from vmip._linalg.factors cimport Factor
from vmip._linalg.simd cimport vectorized
from vmip._linalg.workspace cimport load, view
from vmip._operators.base cimport Operator

import numpy as np
from scipy import fft

# A pivot below this share of its diagonal entry is rounding, and M is singular.
cdef double SINGULAR_PIVOT = 1e-14
# The share of the diagonal that then serves as a proximal term: first this, then a multiple.
cdef double FIRST_RIDGE = 1e-9, RIDGE_GROWTH = 100
# The quasi-definite form pivots on the ridge itself, and needs a larger one.
cdef double AUGMENTED_RIDGE = 1e-7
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


@cython.final
cdef class FactoredSystem(System):
    """A factorization of fixed + β · varying.

    Given `diagonals`, those of Q and KᵀK, it is of the quasi-definite fixed + varying / β
    instead, whose Schur complement on the leading block is M.
    """

    cdef Factor factor
    cdef bint augmented, broken
    cdef double beta
    cdef double* fixed
    cdef double* varying
    cdef double* base  # the diagonal of M is base + β · slope
    cdef double* slope
    cdef double* ridge_buffer
    cdef double* padded

    def __init__(self, Factor factor, fixed, varying, diagonals=None):
        self.factor, self.augmented = factor, diagonals is not None
        self.solve_cost, self.factor_cost = factor.solve_cost, factor.factor_cost
        self.fixed = self.hold(np.ascontiguousarray(factor.pack(fixed), dtype=float))
        self.varying = self.hold(np.ascontiguousarray(factor.pack(varying), dtype=float))
        base, slope = diagonals or (fixed.diagonal(), varying.diagonal())
        self.size = len(base)
        self.base, self.slope = self.filled(base, self.size), self.filled(slope, self.size)
        self.ridge_buffer = self.zeros(self.size)
        if self.augmented:
            self.padded = self.zeros(factor.size)

    cdef int set_penalty(self, double beta) except -1 nogil:
        cdef double share = AUGMENTED_RIDGE if self.augmented else 0
        self.beta, self.broken = beta, True  # if Ctrl-C cuts this short
        self.broken = not self.decompose(beta, share)
        while self.broken and share < 1:
            share = max(RIDGE_GROWTH * share, FIRST_RIDGE)
            self.broken = not self.decompose(beta, share)
        return 0

    cdef int decompose(self, double beta, double share) except -1 nogil:
        cdef Py_ssize_t i
        cdef double* values = self.factor.values
        cdef double weight = 1 / beta if self.augmented else beta
        blas.combine(self.factor.stored, 1, self.fixed, weight, self.varying, values)
        self.ridge = self.ridge_buffer if share else NULL
        for i in range(self.size if share else 0):
            self.ridge[i] = share * ((self.base[i] + beta * self.slope[i]) or beta)
            values[self.factor.diagonal[i]] += self.ridge[i]
        self.factorizations += 1
        return self.factor.decompose() and self.is_regular()

    cdef bint is_regular(self) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(self.size):
            if not self.factor.pivot(i) > SINGULAR_PIVOT * (
                self.base[i] + self.beta * self.slope[i]
            ):
                return False
        return True

    cdef int solve(self, double* x) except -1 nogil:
        if self.broken:
            blas.fill(self.size, NAN, x)
        elif self.augmented:
            blas.copy(self.size, x, self.padded)
            blas.fill(self.factor.size - self.size, 0, self.padded + self.size)
            self.factor.solve(self.padded)
            blas.copy(self.size, self.padded, x)
        else:
            self.factor.solve(x)
        return 0


@cython.final
cdef class WoodburySystem(System):
    """M = cXᵀX + βD for a wide X, through the smaller matrix cXD⁻¹Xᵀ + βI of `inner`."""

    cdef Operator X
    cdef System inner
    cdef double scale, beta
    cdef double* inverse  # D⁻¹
    cdef double* image
    cdef double* scratch

    def __init__(self, Operator X, double scale, diagonal, System inner):
        self.X, self.scale, self.inner, self.size = X, scale, inner, X.columns
        self.solve_cost, self.factor_cost = inner.solve_cost + 2 * X.cost, inner.factor_cost
        self.inverse = self.filled(1 / diagonal, self.size)
        self.image, self.scratch = self.zeros(X.rows), self.zeros(self.size)

    cdef int set_penalty(self, double beta) except -1 nogil:
        self.inner.set_penalty(beta)
        self.beta, self.factorizations = beta, self.inner.factorizations
        return 0

    cdef int solve(self, double* x) except -1 nogil:
        blas.multiply(self.size, self.inverse, x, self.scratch)
        self.X.apply(self.scratch, self.image)
        self.inner.solve(self.image)
        self.X.adjoint(self.image, self.scratch)
        self.products += 2
        blas.axpy(self.size, -self.scale, self.scratch, x)
        blas.scaled_product(self.size, 1 / self.beta, self.inverse, x)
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
