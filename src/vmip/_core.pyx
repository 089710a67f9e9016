"""The iteration, for min f(x) + g(y) subject to Ax + By = b:

    L(x, y, λ) = f(x) + g(y) − λᵀ(Ax + By − b) + β/2 ‖Ax + By − b‖²

    x ← argmin L(·, y, λ) + ½ ‖· − x‖²_S
    λ ← λ − rβ (Ax + By − b)                  (Peaceman-Rachford; r = 0 in ADMM)
    y ← argmin L(x, ·, λ) + ½ ‖· − y‖²_T
    λ ← λ − αβ (Ax + By − b)

β may be a diagonal matrix, with a penalty for each row. A pair of steps may also keep rows to
themselves, and fuse those rows' updates of λ into their own passes, as the steps for images do.
"""

cimport cython

from vmip._admm.anderson cimport Anderson
from vmip._admm.steps.base cimport Step
from vmip._base.status cimport RUNNING, STOPPED
from vmip._linalg cimport blas
from vmip._linalg.simd cimport unaliased, vectorized


cdef inline int advance(Iterate w, Anderson anderson) except -1 nogil:
    aim(w, w.x, w.y)
    w.x.advance()
    if w.half_step != 0:
        ascend(w, w.half_step)
    aim(w, w.y, w.x)
    if anderson is not None and anderson.active:
        extrapolate(w, anderson)
    w.y.advance()
    ascend(w, w.dual_step)
    w.count += 1
    return 0


cdef inline void aim(Iterate w, Step block, Step other) noexcept nogil:
    """In one block's variable v, L is h(v) + β/2 ‖Kv − target‖² and a constant."""
    _aim(w.rows, 1 / w.beta, w.inverses, w.multiplier, w.b, other.image, block.target)


cdef inline void ascend(Iterate w, double step) noexcept nogil:
    _ascend(w.rows, step, w.beta, w.penalties, w.x.image, w.y.image, w.b, w.multiplier)


cdef inline void extrapolate(Iterate w, Anderson anderson) noexcept nogil:
    """An exact y-step's target decides all later iterates. To move it, move λ."""
    if anderson.extrapolate(w.y.target):
        blas.copy(w.rows, anderson.argument, w.y.target)
        w.y.weigh(anderson.correction, anderson.correction)
        blas.axpy(w.rows, 1, anderson.correction, w.multiplier)


cdef vectorized _aim(
    Py_ssize_t n, double inverse, const double* inverses, const double* multiplier,
    const double* b, const double* other_image, unaliased target,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        target[i] = b[i] - other_image[i] + (inverses[i] if inverses else inverse) * multiplier[i]


cdef vectorized _ascend(
    Py_ssize_t n, double step, double beta, const double* betas, const double* Ax,
    const double* By, const double* b, unaliased multiplier,
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        multiplier[i] -= step * (betas[i] if betas else beta) * (Ax[i] + By[i] - b[i])


@cython.final
cdef class Engine:
    def __init__(self, Iterate iterate, Criterion criterion, Control control):
        self.iterate, self.criterion, self.control = iterate, criterion, control

    cdef int begin(self, double tolerance) except -1 nogil:
        self.iterate.count = 0
        self.criterion.start(tolerance)
        self.next_check = self.criterion.pause()
        self.iterate.start()
        return self.control.begin()

    cdef int run(self, Limits limits) except -1 nogil:
        """Iterate until a test is passed or a limit is reached, and return the status."""
        cdef int status = RUNNING, cutoff
        cdef bint checked
        while status == RUNNING:
            self.control.adapt()
            advance(self.iterate, self.control.anderson)
            cutoff = limits.reached(self.iterate.count)
            checked = cutoff or self.iterate.count >= self.next_check
            if checked:
                status = self.check()
            elif limits.every_iteration:  # a measurement alone leaves the iterates as they are
                self.criterion.measure(False)
            if (checked or limits.every_iteration) and limits.observe():
                status = (status if checked else self.check()) or STOPPED
            status = status or cutoff
        return status

    cdef int check(self) except -1 nogil:
        cdef int status = self.criterion.termination() or self.control.review(self.criterion.last)
        self.next_check = self.iterate.count + self.criterion.pause()
        return status

    def solve(self, Limits limits, bint resume=False):
        cdef int status
        with nogil:
            if not resume:
                self.begin(limits.tolerance)
            status = self.run(limits)
        return status

    def work(self):
        """Return the counts of the last solve. Products and factorizations count set-up too."""
        x, y = self.iterate.x, self.iterate.y
        products, factorizations = self.products, self.factorizations
        self.products = x.retired + x.products + y.retired + y.products
        self.factorizations = x.factorizations + y.factorizations
        return {
            "admm_iterations": self.iterate.count,
            "products": self.products - products,
            "factorizations": self.factorizations - factorizations,
            "barrier_steps": 0,
            "penalty_updates": 0 if self.control.rule is None else self.control.rule.updates,
            "fallbacks": self.control.fallbacks,
        }
