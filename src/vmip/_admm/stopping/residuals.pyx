"""The stopping test for min g(y) + f(Ky), which ADMM, the barrier and polishing share.

It takes y with a complementary pair, u ∈ ∂f(z), so two residuals are left:

    dual: ∇g(y) + Kᵀu,        primal: Ky − z.

Each entry is held to `tolerance` times a size of its own: the sum of the absolute values of its
terms. Those grow when the origin moves, so a size is capped by lengths that do not: the distances
of z from its kinks, and the forces over the curvatures. An entry whose terms vanish is held to the
tolerance squared times the largest terms of its component. The duality gap is tested likewise.
"""

cimport cython
from libc.float cimport DBL_EPSILON, DBL_MIN
from libc.math cimport INFINITY, NAN, fabs, isfinite, sqrt

from vmip._admm.criterion cimport worse
from vmip._admm.stopping.scaling cimport step_unit
from vmip._base.status cimport RUNNING, SOLVED
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip, summing, vectorized
from vmip._linalg.workspace cimport to_array

import numpy as np

# The lower quartile of either kind of length stands for the spread of a component's answer. A
# primal size is at most this many of them, which an answer near the origin seldom reaches.
cdef double LENGTHS = 30
# ∇g is a small difference of its terms. This share of them counts, so that it bounds y's error for
# a moderately conditioned g; and likewise a tenth of the cap.
cdef double GRADIENT_SHARE = 1e-2
cdef double GRADIENT_CAP = 0.1
cdef double OPAQUE_SHARE = 1e-3  # of its terms, the least size where an operator cannot be polished
# A floor is a component's largest size. That may have drifted, so it is at most this many medians;
# but at least a share of the largest terms, whose rounding reaches every entry.
cdef double MEDIANS = 10
cdef double TOP_SHARE = 1e-4
# In scaled terms, the most that a floor can be; or else an iterate that runs away would pass.
cdef double HIGHEST_FLOOR = 1e7
cdef double HIGHEST_SHARED = 1e2  # the same, for the floor that all dual entries share
cdef double LARGEST_STRETCH = 1e2  # and for the size of y that this floor allows for
cdef double NEGLIGIBLE = 1e-9  # of the largest size: these are vanishing, and have no say
cdef double FORCE_SHARE = 1e-2  # of the terms of uᵀKy, in the floor of the gap: they cancel more
cdef double ROUNDING = 1e-13  # of the terms: a residual below this is as small as it can be
cdef double SUM_ROUNDING = 4 * DBL_EPSILON  # of the terms: the part of a residual that is noise


cdef inline double entry_error(double residual, double size, double floor) noexcept nogil:
    """Return the square of the least tolerance that a residual passes."""
    cdef double own = residual / (size + DBL_MIN), share = residual / (floor + DBL_MIN)
    share = share * share if share < ROUNDING else share
    return own * own if own * own < share else share


cdef vectorized _errors(
    Py_ssize_t n, const double* residual, const double* sizes, const double* floors,
    const double* scales, double* out,
) noexcept nogil:
    """Raise out[0] to the largest squared error, and out[1] to the largest scaled residual."""
    cdef double[8] errors, extents  # lanes, since a maximum is not vectorized as a sum is
    cdef double error, extent
    cdef Py_ssize_t block, lane, k
    for lane in range(8):
        errors[lane] = extents[lane] = 0
    for block in range(n // 8):
        for lane in range(8):
            k = 8 * block + lane
            error = entry_error(fabs(residual[k]), sizes[k], floors[k])
            extent = fabs(residual[k]) * scales[k]
            errors[lane] = error if error > errors[lane] else errors[lane]
            extents[lane] = extent if extent > extents[lane] else extents[lane]
    for k in range(n - n % 8, n):
        errors[0] = max(errors[0], entry_error(fabs(residual[k]), sizes[k], floors[k]))
        extents[0] = max(extents[0], fabs(residual[k]) * scales[k])
    for lane in range(8):
        out[0], out[1] = max(out[0], errors[lane]), max(out[1], extents[lane])


cdef inline double significant(double residual, double terms) noexcept nogil:
    return residual - clip(residual, -SUM_ROUNDING * terms, SUM_ROUNDING * terms)


cdef summing _row_gap(
    Py_ssize_t n, const double* residual, const double* terms, const double* z, const double* u,
    const double* lower, const double* down, const double* up, bint at_image, double* out,
) noexcept nogil:
    """Sum what f gains beyond u ∘ (Ky − z) where Ky misses a kink, and that term itself.

    An objective that takes f at Ky has the term in it already, but for constraints.
    """
    cdef double linear = 0, kinks = 0, r, slope
    cdef Py_ssize_t i
    for i in range(n):
        r = significant(residual[i], terms[i])
        slope = up[i] - u[i] if r > 0 else down[i] + u[i]
        linear += 0 if at_image and down[i] + up[i] < INFINITY else u[i] * r
        slope = slope if slope < INFINITY else 0
        kinks += fabs(slope * r) if z[i] == lower[i] else 0
    out[0] = fabs(linear) + kinks


@cython.final
cdef class Residuals(Workspace):
    """`diagonal` says that g's Hessian is. The gap is relative to the objective.

    A model gives a `unit` for the gap, which counts if it is larger. Its objective takes f at Ky,
    and not at z.
    """

    def __init__(
        self, Kernel g, Operator K, Kernel f, Scaling scaling, SingletonPolish singletons,
        bint opaque, bint diagonal, unit,
    ):
        cdef Py_ssize_t n = K.columns, m = K.rows
        self.g, self.K, self.f, self.scaling, self.singletons = g, K, f, scaling, singletons
        self.size, self.rows = n, m
        self.opaque, self.diagonal = opaque, diagonal
        self.unit, self.at_image = unit or 0.0, unit is not None
        self.plq = f if isinstance(f, PLQ) else PLQ(m, 0.0, 0.0)
        self.y, self.best_y = self.zeros(n + 2 * m), self.zeros(n + 2 * m)
        self.z, self.u = self.y + n, self.y + n + m
        self.best_z, self.best_u = self.best_y + n, self.best_y + n + m
        self.image, self.gradient, self.reach = self.zeros(m), self.zeros(n), self.zeros(n)
        self.residual, self.terms = self.zeros(n + m), self.zeros(n + m)
        self.sizes, self.floors = self.zeros(n + m), self.zeros(n + m)
        self.scratch, self.tops = self.zeros(n + m), self.zeros(2 * scaling.count)
        self.exact = f.tabulate(self.plq.table())
        labels = f.mixing()
        if labels is not None:
            self.mixing, self.means = self.hold_indices(labels.ravel()), self.zeros(m)
            self.shares = self.filled(1 / np.bincount(labels[labels >= 0], minlength=m).clip(1), m)

    cdef void require(self, double tolerance) noexcept nogil:
        self.tolerance = tolerance

    cdef int begin(self, bint afresh) except -1 nogil:
        """Read the data, which may have changed, and tell whether the units have."""
        self.best = self.last = Measures(INFINITY, INFINITY, INFINITY, INFINITY, INFINITY)
        self.best_objective, self.gap_size = NAN, INFINITY
        self.exact = self.f.tabulate(self.plq.table())
        self.smoothed = blas.total(self.rows, self.plq.smoothing) > 0
        return self.scaling.renew(self.g, self.plq, afresh)

    cdef void load(self, const double* y, const double* z, const double* u) noexcept nogil:
        blas.copy(self.size, y, self.y)
        blas.copy(self.rows, z, self.z)
        blas.copy(self.rows, u, self.u)
        self.objective = NAN

    cdef int estimate(self, const double* image, const double* gradient) except -1 nogil:
        """Fill `last` cheaply: from a step's own Ky and ∇g, and the sizes of the last `measure`."""
        blas.copy(self.rows, image, self.image)
        blas.copy(self.size, gradient, self.gradient)
        self.subtract()
        self.compare()
        return 0

    cdef int measure(self, bint polished) except -1 nogil:
        """Fill `last` from the data themselves. If `polished`, first make y's zeros exact."""
        cdef Py_ssize_t c
        if polished and self.singletons is not None:
            if not self.exact:
                self.singletons.copy(self.z, self.y)
            self.singletons.tighten(self.plq, self.z, self.y)
            if self.exact:
                self.singletons.clip(self.plq, self.y)
        self.K.apply(self.y, self.image)
        self.g.gradient(self.y, self.gradient)
        self.subtract()
        self.find_terms()
        for c in range(self.scaling.count):
            self.find_sizes(c)
        self.objective = self.value(self.y)
        self.gap_size = max(self.unit, fabs(self.objective))
        if not isfinite(self.objective):  # the function has no value to give
            self.gap_size = OPAQUE_SHARE * self.gap_terms
        if self.at_image:  # a model's objective does not vanish
            self.gap_terms = 0
        if polished:
            self.compare()
        if self.singletons is not None:  # for points that are yet to be polished
            self.singletons.relax(self.plq, self.z, self.floors + self.size, self.sizes + self.size)
        if not polished:
            self.compare()
        return 0

    cdef int termination(self, bint polished) except -1 nogil:
        """Measure the point, keep it if it is the best, and return its status."""
        self.measure(polished)
        if self.last.error <= self.tolerance and not polished and self.singletons is not None:
            self.measure(True)
        self.keep()
        if self.last.error > self.tolerance and self.flush():
            self.measure(True)
            self.keep()
        return SOLVED if self.last.error <= self.tolerance else RUNNING

    cdef int project(self) except -1 nogil:
        """Make z and u complementary by a prox of moderate step, which reveals u accurately."""
        cdef double* steps = self.scratch + self.size
        cdef double* center = self.residual + self.size
        cdef Py_ssize_t i
        for i in range(self.rows):
            steps[i] = step_unit(self.scaling, i)
            center[i] = self.z[i] + steps[i] * self.u[i]
        self.f.prox(center, steps, self.z)
        for i in range(self.rows):
            self.u[i] = (center[i] - self.z[i]) / steps[i]
        return 0

    cdef void attract(self) noexcept nogil:
        """Put z on each kink that it nearly touches, by the last sizes, which frees u there."""
        cdef double share = max(self.tolerance * self.tolerance, ROUNDING), near
        cdef Py_ssize_t n = self.size, i
        for i in range(self.rows):
            near = max(self.tolerance * self.sizes[n + i], share * self.floors[n + i]) / 2
            if fabs(self.z[i] - self.plq.lower[i]) <= near:
                self.z[i] = self.plq.lower[i]
            elif fabs(self.z[i] - self.plq.upper[i]) <= near:
                self.z[i] = self.plq.upper[i]

    cdef int flush(self) except -1 nogil:
        """Zero y or u in each component where it is vanishing, and tell whether there is one.

        No relative test is passed on the way to zero, but zero itself may pass.
        """
        cdef Py_ssize_t n = self.size, c, i, k
        cdef bint found = False, dual, primal
        for c in range(self.scaling.count):
            dual = 0 < self.tops[2 * c] < self.tolerance
            primal = 0 < self.tops[2 * c + 1] < self.tolerance
            if not (dual or primal):
                continue
            found = True
            for i in range(self.scaling.starts[c], self.scaling.starts[c + 1]):
                k = self.scaling.members[i]
                if primal:
                    self.y[k] = 0  # or z, which follows it
                if dual and k >= n:
                    self.u[k - n] = 0
        if found:
            self.project()
        return found

    cdef int subtract(self) except -1 nogil:
        if self.exact:
            self.plq.settle(self.image, self.z, self.u)
        self.K.adjoint(self.u, self.residual)
        blas.axpy(self.size, 1, self.gradient, self.residual)
        blas.combine(self.rows, 1, self.image, -1, self.z, self.residual + self.size)
        return 0

    cdef void pool(self, double* v, const double* factors) noexcept nogil:
        """Raise each entry that f mixes to the mean of its cone, or of its row and its column.

        The factors bring the entries to common units.
        """
        cdef double mean
        cdef Py_ssize_t i
        if not self.mixing:
            return
        cdef const int* second = self.mixing + self.rows
        blas.fill(self.rows, 0, self.means)
        for i in range(self.rows):
            if second[i] >= 0:
                self.means[self.mixing[i]] += fabs(v[i]) * factors[i] * self.shares[self.mixing[i]]
                self.means[second[i]] += fabs(v[i]) * factors[i] * self.shares[second[i]]
        for i in range(self.rows):
            if second[i] >= 0:
                mean = sqrt(self.means[self.mixing[i]] * self.means[second[i]])
                v[i] = max(fabs(v[i]), mean / factors[i])

    cdef int find_terms(self) except -1 nogil:
        """Fill `terms` with those of ∇g and of Ky − z, `sizes` with |Kᵀ||u|, and `scratch` with
        the scaled lengths."""
        cdef Py_ssize_t n = self.size, m = self.rows, i
        self.g.gradient_terms(self.y, self.terms)
        if self.smoothed:  # there u is a gradient, with terms of its own
            for i in range(m):
                self.scratch[n + i] = 0
                if self.plq.smoothing[i] and -self.plq.down[i] < self.u[i] < self.plq.up[i]:
                    self.scratch[n + i] = self.z[i] / self.plq.smoothing[i]
            self.K.magnitudes(True, self.scratch + n, self.sizes)
            blas.axpy(n, 1, self.sizes, self.terms)
        self.K.magnitudes(False, self.y, self.terms + n)
        if self.mixing:
            blas.copy(m, self.u, self.scratch + n)
            self.pool(self.scratch + n, self.scaling.units + n)
        self.K.magnitudes(True, self.scratch + n if self.mixing else self.u, self.sizes)
        if not self.exact:
            self.f.prox_terms(self.scratch + n)
            blas.axpy(m, 1, self.scratch + n, self.terms + n)
        self.plq.distances(self.z, self.scratch + n)
        self.pool(self.terms + n, self.scaling.scales + n)
        self.pool(self.scratch + n, self.scaling.scales + n)
        self.gap_terms = 0
        for i in range(n):
            self.scratch[i] = self.sizes[i] / (self.scaling.curvature[i] * self.scaling.units[i])
            self.gap_terms += self.terms[i] * fabs(self.y[i])
        for i in range(m):
            self.terms[n + i] += fabs(self.z[i])
            self.scratch[n + i] *= self.scaling.scales[n + i]
        return 0

    cdef void find_sizes(self, Py_ssize_t c) noexcept nogil:
        cdef Py_ssize_t n = self.size, i, k
        cdef Py_ssize_t first = self.scaling.starts[c], last = self.scaling.starts[c + 1]
        cdef Py_ssize_t middle = self.scaling.middles[c]
        cdef const int* members = self.scaling.members
        cdef const double* scales = self.scaling.scales
        cdef const double* units = self.scaling.units
        cdef double stretch = self.scaling.quantile_of(first, middle, self.scratch, NULL, 0, 0.25)
        cdef double slack = self.scaling.quantile_of(middle, last, self.scratch, NULL, 0, 0.25)
        cdef double cap = LENGTHS * min(stretch or slack, slack or stretch)
        cdef double least = OPAQUE_SHARE if self.opaque else 0, terms, size
        cdef double dual_top = 0, primal_top = 0, dual_floor = 0, primal_floor = 0, curvature = 0
        for i in range(first, last):
            k = members[i]
            terms, size = self.terms[k], cap * units[k]
            if k < n:
                self.reach[k] = max(size, least * fabs(self.y[k]))
                size = min(GRADIENT_SHARE * terms, GRADIENT_CAP * size * self.scaling.curvature[k])
                self.terms[k] += self.sizes[k]
                self.sizes[k] += fabs(self.gradient[k]) + max(size, least * terms)
                dual_top = max(dual_top, self.terms[k] * scales[k])
                dual_floor = max(dual_floor, self.sizes[k] * scales[k])
                primal_top = max(primal_top, fabs(self.y[k]) / units[k])
                curvature = max(curvature, self.scaling.curvature[k] * units[k] * scales[k])
            else:
                self.sizes[k] = clip(size, least * terms, terms)
                primal_top = max(primal_top, terms * scales[k])
                primal_floor = max(primal_floor, self.sizes[k] * scales[k])
        self.tops[2 * c], self.tops[2 * c + 1] = dual_top, primal_top
        dual_floor = self.limited(first, middle, dual_floor)
        primal_floor = max(self.limited(middle, last, primal_floor), TOP_SHARE * primal_top)
        # The rounding of y shows in ∇g, even where that vanishes.
        dual_top = max(dual_top, min(curvature, 1) * min(primal_top, LARGEST_STRETCH))
        dual_floor = max(dual_floor, TOP_SHARE * dual_top)
        dual_floor = min(dual_floor, HIGHEST_SHARED)
        if not (self.exact and self.g.quadratic):  # it shows in u too, and no polish removes it
            dual_floor = max(dual_floor, min(primal_top, 1))
        for i in range(first, last):
            k = members[i]
            self.floors[k] = max(self.terms[k], (dual_floor if k < n else primal_floor) / scales[k])
            if k >= n and not self.exact:  # a prox finds z as a difference from z + step · u
                self.floors[k] += fabs(self.u[k - n]) * step_unit(self.scaling, k - n)
            self.floors[k] = min(self.floors[k], HIGHEST_FLOOR / scales[k])
            if k < n:
                self.gap_terms += FORCE_SHARE * self.floors[k] * fabs(self.y[k])

    cdef double limited(self, Py_ssize_t first, Py_ssize_t last, double largest) noexcept nogil:
        """Limit the largest scaled size in a range of the members by the median one."""
        return min(
            largest,
            MEDIANS * self.scaling.quantile_of(
                first, last, self.sizes, self.scaling.scales, NEGLIGIBLE * largest, 0.5
            ),
        )

    cdef double find_gap(self) noexcept nogil:
        """The dual residual r adds ½ r²/Q for a diagonal Q, and else r times y's likely error."""
        cdef Py_ssize_t n = self.size, j
        cdef double gap, linear = 0, r
        _row_gap(
            self.rows, self.residual + n, self.terms + n, self.z, self.u, self.plq.lower,
            self.plq.down, self.plq.up, self.at_image, &gap,
        )
        for j in range(n):
            r = significant(self.residual[j], self.terms[j])
            if self.diagonal and self.scaling.curvature[j] > 0:
                gap += r * r / (2 * self.scaling.curvature[j])
            else:
                linear += r * clip(self.y[j], -self.reach[j], self.reach[j])
        return gap + fabs(linear)

    cdef void compare(self) noexcept nogil:
        cdef Py_ssize_t n = self.size
        cdef double[2] dual = [0, 0], primal = [0, 0]
        cdef double nan = 0 * blas.total(n + self.rows, self.residual)
        cdef const double* scales = self.scaling.scales
        _errors(n, self.residual, self.sizes, self.floors, scales, dual)
        _errors(self.rows, self.residual + n, self.sizes + n, self.floors + n, scales + n, primal)
        self.last.dual, self.last.primal = sqrt(min(dual[0], 1)), sqrt(min(primal[0], 1))
        self.last.gap, self.last.extent = self.find_gap(), 1 + dual[1] + primal[1] + nan
        self.last.error = worse(  # nothing is known to better than rounding
            sqrt(min(entry_error(self.last.gap, self.gap_size, self.gap_terms), 1)) + nan,
            max(self.last.dual, self.last.primal, DBL_EPSILON),
        )

    cdef double value(self, const double* point) except? -1 nogil:
        """Return the objective at y and the z that follows it. `image` must be Ky."""
        cdef const double* z = <const double*>self.image if self.at_image else point + self.size
        return self.g.value(point) + self.f.feasible_value(z)

    cdef void keep(self) noexcept nogil:
        """Keep the point if it is the best. Of two that are both far off, the later is."""
        if self.last.error < self.best.error or self.last.error == self.best.error == 1:
            self.best, self.best_objective = self.last, self.objective
            blas.copy(self.size + 2 * self.rows, self.y, self.best_y)

    def reset(self, double tolerance, bint afresh):
        self.tolerance = tolerance
        blas.fill(self.size + 2 * self.rows, 0, self.best_y)
        return self.begin(afresh)

    def exchange(self, Kernel g, Kernel f):
        """Between solves, take functions of the same form."""
        self.g, self.f = g, f

    def best_point(self):
        """Return y, within any bounds of its own, and u."""
        if self.best.error > self.tolerance and self.exact and self.singletons is not None:
            self.singletons.clip(self.plq, self.best_y)
            self.best_objective = NAN
        return to_array(self.best_y, self.size), to_array(self.best_u, self.rows)

    def last_point(self):
        return to_array(self.y, self.size), to_array(self.u, self.rows)

    def objective_at(self, bint best):
        cdef double known = self.best_objective if best else self.objective
        cdef const double* point = self.best_y if best else self.y
        if known != known and self.at_image:
            self.K.apply(point, self.image)
        return known if known == known else self.value(point)
