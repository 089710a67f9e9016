"""The function seam: value, prox, gradient and curvature."""

from vmip._linalg cimport blas
from vmip._linalg.workspace cimport address

import numpy as np


cdef class Kernel(Workspace):
    """A closed convex function h of a vector of fixed length."""

    cdef double value(self, const double* x) except? -1 nogil:
        raise NotImplementedError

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

    def accepts(self, steps):
        """Tell whether the prox can take these steps, one for each entry."""
        return self.separable or steps.min() == steps.max()

    def polyhedral(self):
        """Return (P, q, rows) if this is ½xᵀPx + qᵀx + a `Pieces` with those rows, else None."""
        if not (self.quadratic and self.hessian.explicit):
            return None
        linear = self.gradient_at(np.zeros(self.size))
        return self.hessian.matrix(), linear, np.zeros((4, self.size))

    @property
    def products(self):
        """The products with the user's matrices so far."""
        return 0

    def value_at(self, x):
        return self.value(address(x, self.size))

    def prox_at(self, v, steps):
        out = np.empty(self.size)
        self.prox(address(v, self.size), address(steps, self.size), address(out, self.size))
        return out

    def gradient_at(self, x):
        out = np.empty(self.size)
        self.gradient(address(x, self.size), address(out, self.size))
        return out
