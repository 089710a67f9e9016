"""Lower bounds on min ½ ‖Kx − data‖² + weight · TV(x) over a box, from its dual:

    max −½ ‖p‖² − pᵀdata − σ(v)    subject to    r = Kᵀp + Dᵀu + v = 0,  |u| ≤ weight,

where σ is the box's support function. ADMM's multipliers leave a residual r. Once its mean is zero
in each channel, a Poisson solve moves all of it into u. Scaling (p, u, v) then restores
|u| ≤ weight. Its cost is set by the worst pixel, so alternating projections come first.
"""

cimport cython
from libc.math cimport INFINITY, sqrt

from vmip._admm.criterion cimport worse
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip, vectorized
from vmip._linalg.workspace cimport load, view
from vmip._solver.images.grid cimport (
    MOST_AXES, SPAN, Span, Totals, Visit, add_adjoint, add_differences, shortening,
)

# With ‖r‖ below this share of ‖K‖ ‖p‖, the point is feasible for a K that differs by rounding.
cdef double ROUNDING = 1e-13
cdef enum:
    POSITIVE = 1
    NEGATIVE = 2


@cython.final
cdef class DualPoint(Workspace):
    def __init__(self, RestorationStep step, System laplacian, flat, double gain):
        """`laplacian` is DᵀD without the bounds. `gain` is the typical norm of a column of K."""
        self.step, self.K, self.grid = step, step.K, step.grid
        self.laplacian, self.flat, self.gain = laplacian, flat, gain
        self.weight, self.lower = step.splitting.weight, step.splitting.lower
        self.upper = step.splitting.upper
        self.p, self.old_p = self.zeros(self.K.rows), self.zeros(self.K.rows)
        self.sides = <char*>self.allocate(self.grid.size if self.lower else 0, 1)
        laplacian.set_penalty(1)

    cdef double lower_bound(self, double* u, Py_ssize_t rounds) except? -1 nogil:
        """Make the step's p and the given (u, v) feasible, and return their value."""
        cdef Py_ssize_t n = self.grid.size, i
        cdef double bound = 0, support = 0, longest
        self.u, self.v = u, u + self.grid.depth * n
        self.residual, self.z, self.Kz = self.step.slope, self.step.direction, self.step.seen
        for i in range(n if self.lower else 0):
            self.sides[i] = POSITIVE * (self.v[i] > 0) | NEGATIVE * (self.v[i] < 0)
            self.sides[i] |= (POSITIVE | NEGATIVE) * (self.lower[i] == self.upper[i])
        self.step.find_dual(self.p)
        self.displacement = blas.distance(self.K.rows, self.p, self.step.misfit)
        self.approach(rounds)
        self.find_residual(rounds == 0 and self.step.age == 0)  # a recurrence proves no bound
        if self.lower:
            bound, support = self.absorb(), self.support(self.v)
        self.infeasibility = blas.norm(n, self.residual) / (
            ROUNDING * self.gain * (blas.norm(self.K.rows, self.p) or 1)
        )
        if self.infeasibility <= 1:
            bound = max(bound, self.value(support, 1))
        self.centre()
        self.grid.visit(<Visit>_find_source, <void*>self, False)
        self.laplacian.solve(self.z)  # u ← u − D(DᵀD)⁺r is the least change that makes r zero
        self.length = 1
        longest = sqrt(self.grid.visit(<Visit>_correct, <void*>self, True).largest)
        self.overshoot, self.unscaled = longest - self.weight, self.value(support, 1)
        if longest >= 0:  # not NaN
            bound = max(bound, self.value(support, self.weight / longest if longest else 1))
        return bound

    cdef int approach(self, Py_ssize_t rounds) except -1 nogil:
        """Project in turn toward r = 0 and onto the other constraints, in ‖p‖² + ‖(u, v)‖² / β."""
        cdef Py_ssize_t m = self.K.rows, count
        cdef double length
        self.step.lend(self.old_u)
        for count in range(rounds):
            self.find_residual(count == 0)
            self.step.guess.solve(self.z)
            self.K.apply(self.z, self.Kz)
            length = self.step.combine(0, NULL, self.residual) / (
                blas.dot(m, self.Kz, self.Kz) + self.step.guess_beta * self.step.energy(self.z)
            )
            length = min(length, 1) if length > 0 else 0
            self.length = length * self.step.guess_beta
            self.momentum = _momentum(count) if count + 1 < rounds else 0
            blas.axpy(m, -length, self.Kz, self.p)
            _extrapolate(m, self.momentum, self.p, self.old_p)
            self.grid.visit(<Visit>_approach, <void*>self, True)
        return 0

    cdef int find_residual(self, bint unmoved) except -1 nogil:
        """Leave r in both `residual` and `z`. While p is `unmoved`, Kᵀp is the step's gradient."""
        if unmoved and not self.step.data_w:
            blas.copy(self.grid.size, self.step.gradient, self.residual)
        else:
            self.K.adjoint(self.p, self.residual)
        self.grid.visit(<Visit>_complete_residual, <void*>self, False)
        return 0

    cdef double absorb(self) except? -1 nogil:
        """Let v take what it can of r on the active bounds.

        Return the bound from giving it all of r instead, which is finite where the box is.
        """
        cdef Py_ssize_t n = self.grid.size
        cdef double bound
        blas.combine(n, 1, self.v, -1, self.residual, self.z)
        bound = self.value(self.support(self.z), 1)
        blas.axpy(n, -1, self.v, self.residual)
        blas.copy(n, self.z, self.v)
        _keep_signs(n, self.sides, self.v)
        with gil:
            self.flat.balance(view(self.v, n))
        blas.axpy(n, 1, self.v, self.residual)
        return bound

    cdef int centre(self) except -1 nogil:
        """Move p along K's flat images until r sums to zero, and leave Kᵀp + v in `residual`."""
        with gil:
            levels = self.flat.solve(view(self.residual, self.grid.size))
            load(self.flat.image(levels), self.grid.size, self.z)
        self.K.apply(self.z, self.Kz)
        self.shift = blas.norm(self.K.rows, self.Kz)
        blas.axpy(self.K.rows, -1, self.Kz, self.p)
        self.K.adjoint(self.p, self.residual)
        if self.lower:
            blas.axpy(self.grid.size, 1, self.v, self.residual)
        return 0

    cdef double support(self, const double* v) noexcept nogil:
        cdef double total = 0
        cdef Py_ssize_t i
        for i in range(self.grid.size):
            if v[i] != 0:
                total += v[i] * (self.upper[i] if v[i] > 0 else self.lower[i])
        return total

    cdef double value(self, double support, double largest_scale) noexcept nogil:
        """Return the dual objective at the best multiple of the point. The multiple 0 gives 0."""
        cdef double square = blas.dot(self.K.rows, self.p, self.p)
        cdef double slope = -blas.dot(self.K.rows, self.p, self.step.data) - support
        cdef double scale = clip(slope / square, 0, largest_scale)
        cdef double value = scale * (slope - scale * square / 2)
        return value if 0 < value < INFINITY else 0


cdef inline double _momentum(Py_ssize_t count) noexcept nogil:
    """Nesterov's, after so many rounds."""
    return count / (count + 3.0)


cdef vectorized _extrapolate(Py_ssize_t n, double momentum, double* x, double* old) noexcept nogil:
    """Leave the x from before in `old`."""
    cdef double now
    cdef Py_ssize_t i
    for i in range(n):
        now = x[i]
        x[i], old[i] = (now + momentum * (now - old[i]) if momentum else now), now


cdef void _keep_signs(Py_ssize_t n, const char* sides, double* v) noexcept nogil:
    """Project v onto the box's normal cone."""
    cdef Py_ssize_t i
    for i in range(n):
        v[i] = v[i] if sides[i] & (POSITIVE if v[i] > 0 else NEGATIVE) else 0


cdef void _complete_residual(DualPoint own, Span span, Totals* totals) noexcept nogil:
    cdef double* residual = own.residual + span.offset
    add_adjoint(own.grid, span, own.u, residual)
    if own.lower:
        blas.axpy(span.size, 1, own.v + span.offset, residual)
    blas.copy(span.size, residual, own.z + span.offset)


cdef void _find_source(DualPoint own, Span span, Totals* totals) noexcept nogil:
    blas.copy(span.size, own.residual + span.offset, own.z + span.offset)
    add_adjoint(own.grid, span, own.u, own.z + span.offset)


cdef void _approach(DualPoint own, Span span, Totals* totals) noexcept nogil:
    cdef Py_ssize_t channel, at
    _subtract_gradient(own, span)
    _project(own, span, True)
    _accelerate(own, span)
    for channel in range(own.grid.bundle if own.lower else 0):
        at = span.offset + channel * own.grid.pixels
        blas.axpy(span.size, -own.length, own.z + at, own.v + at)
        _keep_signs(span.size, own.sides + at, own.v + at)
        _extrapolate(span.size, own.momentum, own.v + at, own.old_u[MOST_AXES] + at)


cdef void _correct(DualPoint own, Span span, Totals* totals) noexcept nogil:
    _subtract_gradient(own, span)
    totals.largest = worse(totals.largest, _project(own, span, False))


cdef void _subtract_gradient(DualPoint own, Span span) noexcept nogil:
    cdef Py_ssize_t channel, axis, at
    for channel in range(own.grid.bundle):
        at = span.offset + channel * own.grid.pixels
        for axis in range(own.grid.depth):
            add_differences(
                own.grid, span, axis, -own.length, own.z + at, own.u + axis * own.grid.size + at
            )


cdef void _accelerate(DualPoint own, Span span) noexcept nogil:
    cdef Py_ssize_t channel, axis, at
    for channel in range(own.grid.bundle):
        at = span.offset + channel * own.grid.pixels
        for axis in range(own.grid.depth):
            _extrapolate(
                span.size, own.momentum, own.u + axis * own.grid.size + at, own.old_u[axis] + at
            )


cdef double _project(DualPoint own, Span span, bint change) noexcept nogil:
    """Project u onto |u| ≤ weight; or, with no `change`, return the largest |u|², or NaN."""
    cdef double[SPAN] squares
    cdef Py_ssize_t joined = own.grid.joined, count = joined * own.grid.bundle, group, k
    cdef double largest = 0
    cdef double* u
    cdef double* component
    for group in range(own.grid.depth // joined):
        u = own.u + group * joined * own.grid.size + span.offset
        blas.fill(span.size, 0, squares)
        for k in range(count):
            _add_squares(span.size, _component(own.grid, u, k), squares)
        if not change:
            largest = worse(largest, blas.largest(span.size, squares))
            continue
        _find_factors(span.size, own.weight, squares)
        for k in range(count):
            component = _component(own.grid, u, k)
            blas.multiply(span.size, squares, component, component)
    return largest


cdef inline double* _component(PixelGrid grid, double* u, Py_ssize_t k) noexcept nogil:
    return u + k % grid.joined * grid.size + k // grid.joined * grid.pixels


cdef vectorized _add_squares(Py_ssize_t n, const double* x, double* squares) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        squares[i] += x[i] * x[i]


cdef vectorized _find_factors(Py_ssize_t n, double radius, double* squares) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        squares[i] = shortening(squares[i], radius)
