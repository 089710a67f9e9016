"""The outer loop: measure the duality gap, renew the working set, and minimize on it.

The working sets follow Blitz (Johnson and Guestrin) and Celer (Massias, Gramfort and Salmon). A
loss that is not quadratic takes proximal Newton steps, as in glmnet.
"""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, log10

from vmip._base.limits cimport Limits
from vmip._base.status cimport NUMERICAL_ERROR, RUNNING, SOLVED
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport Workspace, load, to_array
from vmip._operators.design.base cimport Design
from vmip._regression.families cimport Family
from vmip._regression.penalty cimport GapTerms, Penalty
from vmip._regression.selection cimport Selection
from vmip._regression.stages cimport Goal, Stages
from vmip._regression.working_set cimport WorkingSet, has_gram

cdef double FINAL_SHARE = 0.5  # of the tolerance, which a working set's own gap must meet
cdef double DESCENT_RATE = 0.3  # of the largest correlation, for the next alpha on the way down
cdef double ROUND_SHARE = 0.1  # of the gap, which is enough while features still enter
cdef double PASSES_FOR_A_DECADE = 6  # what rounds cost in passes over X, as alpha falls tenfold
cdef double PLAIN_PASSES = 2.5  # the same for a dense lasso, whose working sets cost the least
cdef double STALE_RATE = 0.15  # an old Hessian serves while each step cuts the gap to this share
cdef double PROGRESS = 0.9  # the gap has fallen if it is below this share of the least so far
cdef double LEAST_DESCENT = 1.2  # an alpha that is nearer to the one wanted saves no round
cdef double ROUNDING = 1e-13  # a smaller relative change of the objective means nothing
cdef enum:
    MOST_IDLE_ROUNDS = 5  # without progress, after which rounding error is to blame
    MOST_NEWTON_STEPS = 20  # in one round
    MOST_HALVINGS = 50  # as many as a float64 has bits


@cython.final
cdef class Driver(Workspace):
    """Minimizes loss(Xw) + penalty(w), for one alpha after another.

    w and the correlation Xᵀr are kept in the penalty's order.
    """

    cdef readonly Design design
    cdef readonly Family loss
    cdef Penalty penalty
    cdef readonly WorkingSet subset
    cdef readonly Stages stages
    cdef readonly double objective, gap
    cdef readonly Py_ssize_t rounds, passes, newton_steps
    cdef Selection selection
    cdef Py_ssize_t size
    cdef double dual_scale, target, planned_passes
    cdef bint stale_curvature
    cdef double* w
    cdef double* correlation
    cdef double* at_zero  # the correlation at w = 0
    cdef double* scratch
    cdef double* start  # the subset's w before its last move, and three more such vectors
    cdef Py_ssize_t capacity

    def __init__(self, WorkingSet subset, Py_ssize_t fits, bint finish, admm):
        """`fits` is the number of alphas to come; 0 asks for all features at once."""
        cdef Design design = subset.design
        cdef Family loss = subset.loss
        cdef Penalty penalty = subset.whole
        cdef Py_ssize_t j
        self.design, self.loss, self.penalty, self.size = design, loss, penalty, penalty.size
        self.subset = subset
        self.stages, self.selection = Stages(self.subset, finish, admm), Selection(self.subset)
        self.w, self.correlation = self.zeros(self.size), self.zeros(self.size)
        self.at_zero, self.scratch = self.zeros(self.size), self.zeros(self.size)
        self.planned_passes = 2 * fits if fits else INFINITY
        with nogil:
            design.survey(loss.residual, self.scratch)
            if loss.tasks > 1:
                design.correlate(loss.tasks, loss.residual, self.scratch)
            self.arrange(loss.tasks, self.scratch, self.at_zero)
            self.arrange(1, design.norms, penalty.norms)
            blas.copy(self.size, self.at_zero, self.correlation)
        self.passes = 1
        if not isfinite(blas.total(penalty.count, penalty.norms) + loss.null_value):
            raise FloatingPointError
        for j in range(penalty.count):
            if self.at_zero[j] != 0 and (penalty.norms[j] == 0 or loss.null_value == 0):
                raise FloatingPointError  # the squares have underflowed

    cdef void arrange(self, Py_ssize_t tasks, const double* by_feature, double* out) noexcept nogil:
        cdef Py_ssize_t p = self.penalty.count, task, j
        if not self.subset.members:
            blas.copy(tasks * p, by_feature, out)
        for task in range(tasks if self.subset.members else 0):
            for j in range(p):
                out[task * p + j] = by_feature[task * p + self.subset.members[j]]

    def start_from(self, w, double alpha):
        """Start from w, given by task and in the penalty's order, unless zero is better."""
        cdef Py_ssize_t group, j
        load(w, self.size, self.w)
        self.set_scales(alpha)
        for j in range(self.size):
            constant = self.penalty.norms[j % self.penalty.count] == 0
            if constant or self.penalty.positive and self.w[j] < 0:
                self.w[j] = 0
        for group in range(self.penalty.groups):
            if self.penalty.length(group, self.w) > 0 and not self.subset.included[group]:
                self.subset.add(group)
        self.subset.gather(self.w, self.subset.w)
        self.evaluate()
        if not self.loss.value + self.penalty.value(self.w) < self.loss.null_value:
            blas.fill(self.size, 0, self.w)
            self.subset.gather(self.w, self.subset.w)
            self.evaluate()
        self.correlate()
        self.stale_curvature = not self.loss.quadratic

    def solve(self, double alpha, Limits limits):
        """Return the status. The observer is called after each round."""
        cdef int status = RUNNING, stopped
        cdef Py_ssize_t idle = 0
        cdef bint fell
        cdef double least_gap = INFINITY, least_objective = INFINITY, next_alpha = INFINITY
        self.target, self.rounds = limits.tolerance * self.loss.null_value, 0
        self.stages.begin(limits)
        with nogil:
            # The last answer can pass the test for a nearby alpha, yet lack a feature.
            self.measure(alpha)
            if self.dual_scale <= 1 + 1e-9:
                status = SOLVED if self.gap <= self.target else RUNNING
            while status == RUNNING:
                next_alpha = self.next_alpha(alpha, next_alpha)
                if next_alpha > alpha:
                    self.measure(next_alpha)
                self.take_round(next_alpha > alpha)
                self.measure(alpha)
                idle += next_alpha == alpha
                fell = self.objective < (1 - ROUNDING) * least_objective
                if fell or self.gap < PROGRESS * least_gap:
                    idle, least_gap = 0, min(self.gap, least_gap)
                if idle > 1:
                    self.subset.sharpen()
                least_objective = min(self.objective, least_objective)
                status, stopped = self.termination(idle), limits.observe()
                status = status or stopped
        return status

    cdef int termination(self, Py_ssize_t idle) except -1 nogil:
        if self.gap <= self.target:
            return SOLVED
        return self.stages.exhausted() or (
            NUMERICAL_ERROR if idle > MOST_IDLE_ROUNDS or not isfinite(self.gap) else RUNNING
        )

    cdef double next_alpha(self, double alpha, double last) noexcept nogil:
        """Return the alpha for the next round.

        With about as many features as samples, a small alpha fills the working set with features
        that merely interpolate. Coming down to it in a few steps admits far fewer of them.
        """
        cdef double ceiling = last if self.selection.violators else DESCENT_RATE * last
        cdef double next_alpha = min(DESCENT_RATE * self.dual_scale * alpha, ceiling)
        cdef bint crowded = 2 * self.design.features > self.design.samples
        if not (crowded and self.stages.finish and self.design.gram_limit):
            return alpha
        return next_alpha if LEAST_DESCENT * alpha < next_alpha < INFINITY else alpha

    cdef void set_scales(self, double alpha) noexcept nogil:
        cdef double terms = self.magnitude() + self.loss.origin
        self.penalty.set_scales(alpha, self.loss.null_value, terms, self.loss.scale)
        self.subset.penalty.set_scales(alpha, self.loss.null_value, terms, self.loss.scale)

    cdef void measure(self, double alpha) noexcept nogil:
        """Find the objective, the gap and the dual scaling."""
        self.set_scales(alpha)
        cdef GapTerms terms = self.penalty.gap_terms(self.w, self.correlation)
        self.objective = self.loss.value + terms.nonsmooth + terms.ridge
        self.gap, self.dual_scale = self.gap_of(self.penalty, terms), terms.dual_scale
        if not isfinite(blas.total(self.size, self.correlation)):  # a NaN exceeds no threshold
            self.gap = NAN

    cdef double gap_of(self, Penalty penalty, GapTerms terms) noexcept nogil:
        cdef double gap = penalty.gap(terms, self.loss.gap(1 / terms.dual_scale))
        return self.objective if gap > self.objective else gap  # zero is dual feasible

    cdef double magnitude(self) noexcept nogil:
        """Return the size of the terms whose sum is Xw."""
        cdef double total = 0
        cdef Py_ssize_t task, slot
        for task in range(self.subset.tasks):
            for slot in range(self.subset.count):
                total += self.subset.penalty.norms[slot] * fabs(
                    self.w[task * self.penalty.count + self.subset.positions[slot]]
                )
        return total

    cdef int take_round(self, bint continuing) except -1 nogil:
        cdef Goal goal = Goal(FINAL_SHARE * self.target, 0, INFINITY)
        self.rounds += 1
        self.select()
        if self.capacity < self.subset.rows:
            self.capacity = self.subset.capacity * self.subset.tasks
            with gil:
                self.start = <double*>self.grown(self.start, 0, 4 * self.capacity * sizeof(double))
        self.subset.gather(self.w, self.subset.w)
        self.subset.gather(self.correlation, self.subset.correlation)
        if continuing or self.selection.violators:
            goal.loose_gap = max(goal.gap, ROUND_SHARE * self.gap)
            goal.patience = 2 * self.design.cost
        if continuing or self.selection.left_out:
            goal.patience = 0
        if self.loss.quadratic:
            self.minimize_model(goal, False)
        else:
            self.take_newton_steps(goal)
        self.subset.scatter(self.subset.w, self.w)
        if self.loss.quadratic and self.is_complete() and has_gram(self.subset) and (
            not self.subset.rough
            and DBL_EPSILON * (self.penalty.response + self.magnitude()) ** 2 < 0.01 * self.target
        ):
            return self.correlate_by_gram()
        if self.loss.quadratic:
            self.evaluate()
        return self.correlate()

    cdef inline bint is_complete(self) noexcept nogil:
        return self.subset.count == self.penalty.count

    cdef bint takes_all(self) noexcept nogil:
        """Tell whether to work on all features: for tall data, one Gram matrix can beat rounds."""
        cdef double decades, passes
        if self.planned_passes == INFINITY or self.design.gram_limit == 0:
            return True
        if not self.loss.quadratic or self.is_complete() and has_gram(self.subset):
            return self.loss.quadratic
        if self.penalty.count > min(self.design.samples, self.design.gram_limit):
            return False
        # Beyond two decades noise enters too, and rounds build most of that matrix piecemeal.
        decades = min(log10(self.dual_scale), 4)
        passes = PASSES_FOR_A_DECADE * decades * max(decades * decades / 4, 1)
        if not (self.design.sparse or self.penalty.grouped):
            passes = PLAIN_PASSES * decades * max((decades / 2) ** 4, 1)
        passes = self.planned_passes + passes * min(2 * self.selection.demand(self.correlation), 1)
        return self.design.whole_gram_cost(self.subset.may_be_rough) <= passes * self.design.cost

    cdef int select(self) except -1 nogil:
        if self.takes_all():
            self.stages.prepay_gram()
            return self.selection.add_all()
        if self.penalty.ridge_only:  # no coefficient stays at zero
            return self.selection.add_all()
        if self.selection.prune(self.w, self.correlation):
            self.stages.active_set.renumber()
        return self.selection.grow(self.w, self.correlation)

    cdef int minimize_model(self, Goal goal, bint new_curvature) except -1 nogil:
        """If a rough Gram matrix misleads, minimize again with an exact one."""
        cdef Py_ssize_t rows = self.subset.rows
        cdef double* step = self.start + rows
        cdef double* correlation = self.start + 2 * rows
        self.subset.prepare(new_curvature, self.objective)
        blas.copy(rows, self.subset.w, self.start)
        blas.copy(rows, self.subset.correlation, correlation)
        self.stages.minimize(goal)
        blas.combine(rows, 1, self.subset.w, -1, self.start, step)
        if self.subset.rough and self.subset.misleads(step, self.start + 3 * rows):
            self.subset.sharpen()
            blas.copy(rows, self.start, self.subset.w)
            blas.copy(rows, correlation, self.subset.correlation)
            self.stages.minimize(goal)
        return 0

    cdef int take_newton_steps(self, Goal goal) except -1 nogil:
        """Minimize the loss itself on the subset, by proximal Newton steps."""
        cdef double gap = self.gap, before, enough, patience
        cdef GapTerms terms
        cdef int _
        for _ in range(MOST_NEWTON_STEPS):
            self.newton_steps += 1
            enough = max(goal.gap / 2, gap * ROUND_SHARE / 2)
            patience = self.design.product_cost(self.subset.count, self.subset.features)
            self.minimize_model(Goal(goal.gap / 2, enough, patience), self.stale_curvature)
            self.search()
            self.design.correlate_some(
                self.subset.count, self.subset.features, self.loss.residual, self.subset.correlation
            )
            terms = self.subset.penalty.gap_terms(self.subset.w, self.subset.correlation)
            before, gap = gap, self.gap_of(self.subset.penalty, terms)
            self.stale_curvature = gap > STALE_RATE * before or not has_gram(self.subset)
            if gap <= max(goal.gap, goal.loose_gap) or self.stages.exhausted():
                break
        return 0

    cdef int search(self) except -1 nogil:
        """Halve the subset's move from `start` until the objective is no higher."""
        cdef double objective, slack = ROUNDING * (self.loss.null_value + fabs(self.loss.infimum))
        cdef int _
        for _ in range(MOST_HALVINGS):
            self.evaluate()
            objective = self.loss.value + self.subset.penalty.value(self.subset.w)
            if objective <= self.objective + slack:
                break
            blas.combine(self.subset.rows, 0.5, self.start, 0.5, self.subset.w, self.subset.w)
        self.objective = objective
        return 0

    cdef int evaluate(self) except -1 nogil:
        """Find the loss and the residual at the subset's w."""
        cdef Py_ssize_t count = self.subset.count, task
        for task in range(self.loss.tasks):
            self.design.combine(
                count, self.subset.features, self.subset.w + task * count,
                self.loss.fit + task * self.design.samples,
            )
        self.loss.evaluate()
        return 0

    cdef int correlate(self) except -1 nogil:
        self.passes += 1
        if not self.subset.members:
            return self.design.correlate(self.loss.tasks, self.loss.residual, self.correlation)
        self.design.correlate(self.loss.tasks, self.loss.residual, self.scratch)
        self.arrange(self.loss.tasks, self.scratch, self.correlation)
        return 0

    cdef int correlate_by_gram(self) except -1 nogil:
        """With every feature in the Gram matrix, the correlation and the loss need no pass."""
        cdef double* at_zero = self.scratch
        self.subset.gather(self.at_zero, at_zero)
        self.subset.apply(self.subset.w, self.subset.correlation)
        blas.combine(self.size, 1, at_zero, -1, self.subset.correlation, self.subset.correlation)
        self.subset.scatter(self.subset.correlation, self.correlation)
        blas.axpy(self.size, 1, self.subset.correlation, at_zero)
        self.loss.value = max(
            self.loss.null_value - blas.dot(self.size, self.subset.w, at_zero) / 2, 0
        )
        return 0

    def coefficients(self):
        """Return w, by task and in the penalty's order."""
        return to_array(self.w, self.size)

    def curvatures(self):
        """Return about the diagonal of the loss's Hessian."""
        return self.loss.scale * to_array(self.penalty.norms, self.penalty.count) ** 2

    def correlations(self):
        return to_array(self.correlation, self.size)
