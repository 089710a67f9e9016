"""Sums of functions of one vector that keep a gradient or a prox."""

cimport cython
from cpython.ref cimport PyObject

from vmip._kernels.base cimport Kernel
from vmip._linalg cimport blas
from vmip._operators.base cimport Operator


@cython.final
cdef class SmoothSum(Kernel):
    """`design` stacks the parts' own, if each has one."""

    cdef tuple parts
    cdef PyObject** pointers  # the same parts, reachable without the GIL
    cdef Py_ssize_t count
    cdef Py_ssize_t* heights
    cdef Operator stack
    cdef double* term

    def __init__(self, parts, Operator hessian, Operator design):
        self.parts, self.count, self.size = tuple(parts), len(parts), parts[0].size
        self.smooth, self.quadratic = True, all([part.quadratic for part in parts])
        self.hessian, self.stack, self.term = hessian, design, self.zeros(self.size)
        self.pointers = <PyObject**>self.allocate(self.count, sizeof(PyObject*))
        self.heights = <Py_ssize_t*>self.allocate(self.count, sizeof(Py_ssize_t))
        for index, part in enumerate(self.parts):
            self.pointers[index] = <PyObject*><Kernel?>part
            self.heights[index] = 0 if design is None else part.design().rows

    def design(self):
        return self.stack

    def couplings(self):
        own = [part.couplings() for part in self.parts]
        return None if None in own else [coupling for each in own for coupling in each]

    @property
    def products(self):
        return sum([part.products for part in self.parts])

    cdef double value(self, const double* x) except? -1 nogil:
        cdef double total = 0
        cdef Py_ssize_t index
        for index in range(self.count):
            total += (<Kernel>self.pointers[index]).value(x)
        return total

    cdef int gradient(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t index
        (<Kernel>self.pointers[0]).gradient(x, out)
        for index in range(1, self.count):
            (<Kernel>self.pointers[index]).gradient(x, self.term)
            blas.axpy(self.size, 1, self.term, out)
        return 0

    cdef int gradient_terms(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t index
        (<Kernel>self.pointers[0]).gradient_terms(x, out)
        for index in range(1, self.count):
            (<Kernel>self.pointers[index]).gradient_terms(x, self.term)
            blas.axpy(self.size, 1, self.term, out)
        return 0

    cdef int curvatures(self, const double* x, double* out) except -1 nogil:
        cdef Py_ssize_t index
        for index in range(self.count):
            (<Kernel>self.pointers[index]).curvatures(x, out)
            out += self.heights[index]
        return 0


@cython.final
cdef class Composite(Kernel):
    """A quadratic with a diagonal Hessian, plus a separable function with a prox."""

    cdef readonly Kernel smooth_part, inner
    cdef double* curvature
    cdef double* center
    cdef double* steps

    def __init__(self, Kernel smooth_part, Kernel inner):
        self.smooth_part, self.inner, self.size = smooth_part, inner, inner.size
        self.has_prox = self.separable = True
        self.curvature = self.filled(smooth_part.hessian.entries, self.size)
        self.center, self.steps = self.zeros(self.size), self.zeros(self.size)

    cdef double value(self, const double* x) except? -1 nogil:
        return self.smooth_part.value(x) + self.inner.value(x)

    cdef double feasible_value(self, const double* x) except? -1 nogil:
        return self.smooth_part.value(x) + self.inner.feasible_value(x)

    cdef int prox(self, const double* v, const double* step, double* out) except -1 nogil:
        """Complete the square."""
        cdef Py_ssize_t i
        self.smooth_part.gradient(v, self.center)
        for i in range(self.size):
            self.steps[i] = step[i] / (1 + step[i] * self.curvature[i])
            self.center[i] = v[i] - self.steps[i] * self.center[i]
        return self.inner.prox(self.center, self.steps, out)
