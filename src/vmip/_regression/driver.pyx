"""The outer loop: measure the duality gap, renew the working set, and minimize on it."""

cimport cython
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, NAN, fabs, isfinite, log10, sqrt

from vmip._base.limits cimport Limits
from vmip._base.status cimport NUMERICAL_ERROR, RUNNING, SOLVED
from vmip._linalg cimport blas
from vmip._linalg.workspace cimport Workspace, load, to_array
from vmip._operators.design.base cimport Design
from vmip._regression.families cimport Loss
from vmip._regression.penalty cimport Penalty, Tally
from vmip._regression.selection cimport Selection
from vmip._regression.stages cimport Goal, Stages
from vmip._regression.working_set cimport Block, has_gram

cdef double NOISE = 16 * DBL_EPSILON  # of a pull, relative to the terms that it sums
cdef double FINAL_SHARE = 0.5  # of the tolerance, which a block's own gap must meet
cdef double DESCENT_RATE = 0.3  # of the largest pull, for the next alpha on the way down
cdef double ROUND_SHARE = 0.1  # of the gap, which is enough while features still enter
cdef double ENTERING_SHARE = 0.9  # of its threshold, from which a group may enter early
cdef double PASSES_FOR_A_DECADE = 6  # what rounds cost in passes over X, as alpha falls tenfold
cdef double STALE_RATE = 0.15  # an old Hessian serves while each step cuts the gap to this share
cdef enum:
    MOST_IDLE_ROUNDS = 5
    MOST_NEWTON_STEPS = 20
    MOST_HALVINGS = 50


@cython.final
cdef class Driver(Workspace):
    """Minimizes loss(Xw) + penalty(w), for one alpha after another.

    w and the pull, Xᵀ residual, are kept in the penalty's order; `members` gives their features.
    """

    cdef readonly Design design
    cdef readonly Loss loss
    cdef readonly Penalty penalty
    cdef readonly Block block
    cdef readonly Stages stages
    cdef readonly double objective, gap
    cdef readonly Py_ssize_t rounds, passes, newton_steps
    cdef Selection selection
    cdef Py_ssize_t size
    cdef double level, target, planned_passes
    cdef bint stale_curvature
    cdef double* w
    cdef double* pull
    cdef double* null_pull  # at w = 0
    cdef double* scratch

    def __init__(
        self, Design design, Loss loss, Penalty penalty, members, Py_ssize_t fits, bint finish, admm
    ):
        """`fits` is the number of alphas to come; 0 asks for all features at once."""
        cdef Py_ssize_t j
        self.design, self.loss, self.penalty, self.size = design, loss, penalty, penalty.size
        self.block = Block(design, penalty, members, loss.quadratic)
        self.stages, self.selection = Stages(self.block, finish, admm), Selection(self.block)
        self.w, self.pull = self.zeros(self.size), self.zeros(self.size)
        self.null_pull, self.scratch = self.zeros(self.size), self.zeros(self.size)
        self.planned_passes = 2 * fits if fits else INFINITY
        with nogil:
            design.survey(loss.weights, loss.residual, self.scratch)
            if loss.tasks > 1:
                design.correlate(loss.tasks, loss.residual, self.scratch)
            self.arrange(loss.tasks, self.scratch, self.null_pull)
            self.arrange(1, design.norms, penalty.norms)
            self.reset()
        self.passes = 1
        if not isfinite(blas.total(penalty.count, penalty.norms) + loss.null_value):
            raise FloatingPointError
        for j in range(penalty.count):
            if self.pull[j] != 0 and (penalty.norms[j] == 0 or loss.null_value == 0):
                raise FloatingPointError  # the squares have underflowed

    cdef void arrange(self, Py_ssize_t tasks, const double* by_feature, double* out) noexcept nogil:
        cdef Py_ssize_t p = self.penalty.count, task, j
        if not self.block.members:
            blas.copy(tasks * p, by_feature, out)
        for task in range(tasks if self.block.members else 0):
            for j in range(p):
                out[task * p + j] = by_feature[task * p + self.block.members[j]]

    cdef void reset(self) noexcept nogil:
        blas.fill(self.size, 0, self.w)
        blas.copy(self.size, self.null_pull, self.pull)

    def start_from(self, w, double alpha):
        """Start from w, given by task and in the penalty's order, unless zero is better."""
        cdef Py_ssize_t group, j
        load(w, self.size, self.w)
        self.penalty.alpha = alpha
        for j in range(self.size):
            constant = self.penalty.norms[j % self.penalty.count] == 0
            if constant or self.penalty.positive and self.w[j] < 0:
                self.w[j] = 0
        for group in range(self.penalty.groups):
            if self.penalty.length(group, self.w) > 0 and not self.block.included[group]:
                self.block.add(group)
        self.block.gather(self.w, self.block.w)
        self.evaluate()
        if not self.loss.value + self.penalty.value(self.w) < self.loss.null_value:
            blas.fill(self.size, 0, self.w)
            self.block.gather(self.w, self.block.w)
            self.evaluate()
        self.correlate()
        self.stale_curvature = not self.loss.quadratic

    def solve(self, double alpha, Limits limits):
        """Return the status. The observer is called after each round."""
        cdef int status = RUNNING, stopped
        cdef Py_ssize_t idle = 0
        cdef double least_gap = INFINITY, least_objective = INFINITY, waypoint = INFINITY
        self.target, self.rounds = limits.tolerance * self.loss.null_value, 0
        self.stages.begin(limits)
        with nogil:
            # The last answer can pass the test for a nearby alpha, yet lack a feature.
            self.measure(alpha)
            if self.level <= 1 + 1e-9:
                status = SOLVED if self.gap <= self.target else RUNNING
            while status == RUNNING:
                waypoint = self.waypoint(alpha, waypoint)
                if waypoint > alpha:
                    self.measure(waypoint)
                self.take_round(waypoint > alpha)
                self.measure(alpha)
                idle += waypoint == alpha
                if self.gap < 0.9 * least_gap or self.objective < (1 - 1e-13) * least_objective:
                    idle, least_gap = 0, min(self.gap, least_gap)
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

    cdef double waypoint(self, double alpha, double last) noexcept nogil:
        """Return the alpha for the next round.

        With about as many features as samples, a small alpha fills the working set with features
        that merely interpolate. Coming down to it in a few steps admits far fewer of them.
        """
        cdef double ceiling = last if self.selection.violators else DESCENT_RATE * last
        cdef double waypoint = min(DESCENT_RATE * self.level * alpha, ceiling)
        cdef bint crowded = 2 * self.design.features > self.design.samples
        if not (crowded and self.stages.finish and self.design.gram_limit):
            return alpha
        return waypoint if 1.2 * alpha < waypoint < INFINITY else alpha

    cdef void measure(self, double alpha) noexcept nogil:
        """Find the objective, the gap and the level."""
        cdef Tally tally
        self.penalty.alpha = self.block.penalty.alpha = alpha
        self.block.reach = sqrt(2 * self.loss.null_value)
        self.penalty.noise = self.block.penalty.noise = NOISE * self.magnitude()
        tally = self.penalty.tally(self.w, self.pull)
        self.objective = self.loss.value + tally.kinks + tally.ridge
        self.gap, self.level = self.gap_of(self.penalty, tally), tally.level
        if not isfinite(blas.total(self.size, self.pull)):  # a NaN exceeds no threshold
            self.gap = NAN

    cdef double gap_of(self, Penalty penalty, Tally tally) noexcept nogil:
        cdef double loss_gap = self.loss.gap(1 / tally.level)
        cdef double gap = penalty.gap(tally, loss_gap, self.block.reach)
        return self.objective if gap > self.objective else gap  # zero is dual feasible

    cdef double magnitude(self) noexcept nogil:
        """Return the size of the terms whose sum is the residual."""
        cdef double total = sqrt(2 * self.loss.null_value)
        cdef Py_ssize_t task, slot
        for task in range(self.block.tasks):
            for slot in range(self.block.count):
                total += self.block.penalty.norms[slot] * fabs(
                    self.w[task * self.penalty.count + self.block.positions[slot]]
                )
        return total

    cdef int take_round(self, bint passing) except -1 nogil:
        cdef Goal goal = Goal(FINAL_SHARE * self.target, 0, INFINITY)
        self.rounds += 1
        self.select()
        self.block.gather(self.w, self.block.w)
        self.block.gather(self.pull, self.block.pull)
        if passing or self.selection.violators:
            goal.loose_gap = max(goal.gap, ROUND_SHARE * self.gap)
            goal.patience = 2 * self.design.operator.cost
        if passing or self.selection.left_out:
            goal.patience = 0
        if self.loss.quadratic:
            self.minimize_model(goal, False)
        else:
            self.take_newton_steps(goal)
        self.block.scatter(self.block.w, self.w)
        if self.loss.quadratic and self.is_complete() and has_gram(self.block) and (
            DBL_EPSILON * self.magnitude() ** 2 < 0.01 * self.target
        ):
            return self.correlate_by_gram()
        if self.loss.quadratic:
            self.evaluate()
        return self.correlate()

    cdef inline bint is_complete(self) noexcept nogil:
        return self.block.count == self.penalty.count

    cdef bint takes_all(self) noexcept nogil:
        """Tell whether to work on all features: for tall data, one Gram matrix can beat rounds."""
        cdef double decades, passes
        if self.planned_passes == INFINITY or self.design.gram_limit == 0:
            return True
        if not self.loss.quadratic or self.is_complete() and has_gram(self.block):
            return self.loss.quadratic
        if self.penalty.count > min(self.design.samples, self.design.gram_limit):
            return False
        # Beyond two decades noise enters too, and rounds build most of that matrix piecemeal.
        decades = min(log10(self.level), 4)
        passes = PASSES_FOR_A_DECADE * decades * max(decades * decades / 4, 1)
        passes = self.planned_passes + passes * min(2 * self.selection.demand(self.pull), 1)
        return self.design.whole_gram_cost() <= passes * self.design.operator.cost

    cdef int select(self) except -1 nogil:
        if self.takes_all():
            self.stages.credit = INFINITY
            return self.selection.add_all()
        if self.selection.prune(self.w, self.pull):
            self.stages.active_set.renumber()
        return self.selection.grow(self.w, self.pull, ENTERING_SHARE)

    cdef int minimize_model(self, Goal goal, bint new_curvature) except -1 nogil:
        self.block.objective = self.objective
        self.block.prepare(self.loss.curvature, new_curvature)
        return self.stages.minimize(goal)

    cdef int take_newton_steps(self, Goal goal) except -1 nogil:
        """Minimize the loss itself on the block, by proximal Newton steps."""
        cdef double gap = self.gap, before, enough, patience
        cdef int _
        for _ in range(MOST_NEWTON_STEPS):
            self.newton_steps += 1
            if self.stale_curvature:
                self.loss.find_curvature()
            blas.copy(self.block.rows, self.block.w, self.scratch)
            enough = max(goal.gap / 2, gap * ROUND_SHARE / 2)
            patience = self.design.product_cost(self.block.count, self.block.features)
            self.minimize_model(Goal(goal.gap / 2, enough, patience), self.stale_curvature)
            self.search(self.scratch)
            self.design.correlate_some(
                self.block.count, self.block.features, self.loss.residual, self.block.pull
            )
            before = gap
            gap = self.gap_of(
                self.block.penalty, self.block.penalty.tally(self.block.w, self.block.pull)
            )
            self.stale_curvature = gap > STALE_RATE * before or not has_gram(self.block)
            if gap <= max(goal.gap, goal.loose_gap) or self.stages.exhausted():
                break
        return 0

    cdef int search(self, const double* start) except -1 nogil:
        """Halve the block's move from `start` until the objective is no higher."""
        cdef double objective
        cdef int _
        for _ in range(MOST_HALVINGS):
            self.evaluate()
            objective = self.loss.value + self.block.penalty.value(self.block.w)
            if objective <= self.objective + 1e-13 * self.loss.null_value:
                break
            blas.combine(self.block.rows, 0.5, start, 0.5, self.block.w, self.block.w)
        self.objective = objective
        return 0

    cdef int evaluate(self) except -1 nogil:
        """Find the loss and the residual at the block's w."""
        cdef Py_ssize_t count = self.block.count, task
        for task in range(self.loss.tasks):
            self.design.combine(
                count, self.block.features, self.block.w + task * count,
                self.loss.fit + task * self.design.samples,
            )
        self.loss.evaluate()
        return 0

    cdef int correlate(self) except -1 nogil:
        self.passes += 1
        if not self.block.members:
            return self.design.correlate(self.loss.tasks, self.loss.residual, self.pull)
        self.design.correlate(self.loss.tasks, self.loss.residual, self.scratch)
        self.arrange(self.loss.tasks, self.scratch, self.pull)
        return 0

    cdef int correlate_by_gram(self) except -1 nogil:
        """With every feature in the Gram matrix, the pull and the loss need no pass over X."""
        cdef double* null_pull = self.scratch
        self.block.gather(self.null_pull, null_pull)
        self.block.apply(self.block.w, self.block.pull)
        blas.combine(self.size, 1, null_pull, -1, self.block.pull, self.block.pull)
        self.block.scatter(self.block.pull, self.pull)
        blas.axpy(self.size, 1, self.block.pull, null_pull)
        self.loss.value = max(
            self.loss.null_value - blas.dot(self.size, self.block.w, null_pull) / 2, 0
        )
        return 0

    def coefficients(self):
        """Return w, by task and in the penalty's order."""
        return to_array(self.w, self.size)

    def pulls(self):
        return to_array(self.pull, self.size)
