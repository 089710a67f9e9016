"""A function whose variable has been eliminated by the constraint a ∘ x + z = b."""

cimport cython
from libc.math cimport INFINITY, fabs

from vmip._kernels.base cimport Kernel, PLQTable, describe


@cython.final
cdef class Substituted(Transformed):
    """z ↦ inner((b − z) / a). `tabulate` must follow any change of b or of `inner`.

    A piecewise linear-quadratic function takes its prox in z itself. An outlier in b then costs z
    no digits.
    """

    def __init__(self, Kernel inner, a, b):
        self.inner, self.size = inner, inner.size
        self.has_prox, self.separable = True, inner.separable
        self.a, self.b = self.filled(a, self.size), self.filled(b, self.size)
        self.own, self.given = PLQ(self.size, 0.0, 0.0), PLQ(self.size, 0.0, 0.0)
        self.point, self.steps = self.zeros(self.size), self.zeros(self.size)

    cdef bint tabulate(self, PLQTable table) noexcept nogil:
        cdef PLQTable x = self.given.table(), z = self.own.table()
        cdef double a, first, last, down, up
        cdef Py_ssize_t i
        self.exact = self.inner.tabulate(x)
        for i in range(self.size):
            a = self.a[i]
            first, last = self.b[i] - a * x.lower[i], self.b[i] - a * x.upper[i]
            down, up = x.down[i] / fabs(a), x.up[i] / fabs(a)
            if a > 0:
                first, last, down, up = last, first, up, down
            describe(z, i, first, last, down, up, a * a * x.smoothing[i])
        self.own.tabulate(table)
        return self.exact

    cdef void recover(self, const double* z, double* x) noexcept nogil:
        """Find x. Where z lies on a kink or a bound, so does x, and a bound is never crossed."""
        cdef PLQTable f = self.given.table()
        cdef bint walled
        cdef Py_ssize_t i
        for i in range(self.size):
            x[i] = (self.b[i] - z[i]) / self.a[i] + 0.0
            walled = self.exact and f.smoothing[i] == 0
            if z[i] == self.b[i] - self.a[i] * f.lower[i] or (
                walled and f.down[i] == INFINITY and x[i] < f.lower[i]
            ):
                x[i] = f.lower[i]
            elif z[i] == self.b[i] - self.a[i] * f.upper[i] or (
                walled and f.up[i] == INFINITY and x[i] > f.upper[i]
            ):
                x[i] = f.upper[i]

    cdef double value(self, const double* z) except? -1 nogil:
        self.recover(z, self.point)
        return self.inner.value(self.point)

    cdef double feasible_value(self, const double* z) except? -1 nogil:
        self.recover(z, self.point)
        return self.inner.feasible_value(self.point)

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        cdef Py_ssize_t i
        if self.exact:
            return self.own.prox(v, step, out)
        for i in range(self.size):
            self.point[i] = (self.b[i] - v[i]) / self.a[i]
            self.steps[i] = step[i] / (self.a[i] * self.a[i])
        self.inner.prox(self.point, self.steps, out)
        for i in range(self.size):
            out[i] = v[i] if out[i] == self.point[i] else self.b[i] - self.a[i] * out[i]
        return 0

    cdef void prox_terms(self, double* out) noexcept nogil:
        cdef Py_ssize_t i
        self.inner.prox_terms(out)
        for i in range(self.size):
            out[i] = 0 if self.exact else fabs(self.b[i]) + fabs(self.a[i]) * out[i]
