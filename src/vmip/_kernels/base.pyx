"""The function seam: value, prox, gradient and curvature."""

from libc.math cimport INFINITY

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address, load

import numpy as np


cdef class Kernel(Workspace):
    """A closed convex function h of a vector of fixed length."""

    cdef double value(self, const double* x) except? -1 nogil:
        raise NotImplementedError

    cdef double feasible_value(self, const double* x) except? -1 nogil:
        """The value at a point that the prox gave, so that no constraint need be tested."""
        return self.value(x)

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        """out = argmin h(z) + ½ Σ (zᵢ − vᵢ)² / stepᵢ, for steps that `accepts` allows."""
        raise NotImplementedError

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        raise NotImplementedError

    cdef int gradient_change(
        self, const double* x, const double* gradient, const double* move, double* scratch,
        double* out,
    ) except -1 nogil:
        """out = ∇h(x + move) − ∇h(x), given the gradient at x."""
        if self.quadratic:
            return self.hessian.apply(move, out)
        blas.combine(self.size, 1, x, 1, move, scratch)
        self.gradient(scratch, out)
        blas.axpy(self.size, -1, gradient, out)
        return 0

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        """out = the sum of the absolute values of the terms of each entry of ∇h(x)."""
        raise NotImplementedError

    cdef int curvatures(self, const double* x, double* out) except -1 nogil:
        """out = d with ∇²h(x) = Xᵀ diag(d) X, for the X of `design`."""
        raise NotImplementedError

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        """Write h as a `PLQ`, and tell whether that is exact.

        If it is not, the table still shows where h has its kinks and how steep it is. Of an
        unknown function, assume the steepest kink at zero.
        """
        cdef Py_ssize_t i
        for i in range(self.size):
            describe(table, i, 0, 0, INFINITY, INFINITY, 0)
        return False

    cdef void prox_terms(self, double* out) noexcept nogil:
        """out = the size of the shifts inside the prox, whose rounding its result carries."""
        blas.fill(self.size, 0, out)

    def set_vector(self, values):
        load(values, self.vector_size, self.vector)

    def curvatures_at(self, x):
        out = np.empty(self.design().rows)
        self.curvatures(address(x, self.size), address(out, len(out)))
        return out

    def ties(self):
        """Return a label for each entry, shared by those that h couples; or else None."""
        return self.blocks()

    def accepts(self, steps):
        """Tell whether the prox can take these steps, one for each entry."""
        return self.separable or steps.min() == steps.max()

    def blocks(self):
        """Return a label for each entry, shared by those whose steps must agree; None if none."""
        return None if self.separable else np.zeros(self.size, np.intc)

    def mixing(self):
        """Return two labels for each entry, in two rows, if the prox rotates any; or else None.

        The entries of a cone have no sizes of their own, and share the cone's label twice. Those
        of a symmetric matrix have the places of the diagonal entries in their row and column, and
        take the geometric mean of those entries' steps. Any other entry has −1.
        """

    def design(self):
        """Return X if the function is a sum of terms in one entry of Xx each, or else None."""

    def couplings(self):
        """Return (operator, first entry) for each matrix whose rows tie entries together.

        None stands for an unknown pattern.
        """
        X = self.design()
        return None if X is None else [(X, 0)]

    @property
    def products(self):
        """The products with the user's matrices so far."""
        return 0

    def value_at(self, x):
        return self.value(address(x, self.size))

    def feasible_value_at(self, x):
        return self.feasible_value(address(x, self.size))

    def prox_at(self, v, steps):
        out = np.empty(self.size)
        self.prox(address(v, self.size), address(steps, self.size), address(out, self.size))
        return out

    def gradient_at(self, x):
        out = np.empty(self.size)
        self.gradient(address(x, self.size), address(out, self.size))
        return out
