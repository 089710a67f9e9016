"""A primal-dual barrier method, with Mehrotra's predictor and corrector, for a polyhedral f."""

cimport cython
from libc.math cimport INFINITY, fabs, isfinite

from vmip._admm.stopping.certificates cimport Certificates
from vmip._admm.stopping.residuals cimport Residuals
from vmip._barrier.active_set cimport PrimalDualActiveSet
from vmip._barrier.newton cimport NewtonSystem
from vmip._barrier.variables cimport BarrierVariables
from vmip._base.limits cimport Limits
from vmip._base.status cimport NUMERICAL_ERROR, RUNNING, SOLVED, TIME_LIMIT
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport Workspace

from vmip._base.signals import OutOfTime

cdef double BOUNDARY_SHARE = 0.995  # of the way to the boundary that a step may go
cdef double LEAST_SHARE = 1e-4  # of μ that the predictor is taken to leave, so that the goal is > 0
# Steps below this length get Gondzio's correctors, which aim so much further. Each costs a solve,
# and is allowed if a factorization costs so many more of those.
cdef double GOOD_STEP = 0.8, REACH = 0.3, CORRECTOR_PRICE = 2
cdef double PROGRESS = 0.9  # the error has fallen if it is below this share of the least so far
cdef double FIRST_REGULARIZATION = 1e-10  # for the start; later steps take the solver's least
cdef double OUTGROWN = 1e4  # multipliers this many times the start's call for a larger one
cdef double RETRY_FORCE = 1e3  # the scaled size of the multipliers that a second try allows for
cdef double LARGEST_FORCE = 1e20  # beyond it they diverge, as on an infeasible problem
cdef double REFINED = 1e-6  # of a right-hand side: a residual that needs no correction
cdef double INFEASIBILITY_SHARE = 1e-2  # a step seldom removes more than the rest of it
cdef double SPENT = 1e-6  # of the tolerance: below this gap, μ falls to no purpose
# Polishing costs about a step. It is tried once the gap is this small and no guess has changed, or
# at the tolerance, and again when μ has fallen this many times.
cdef double SETTLED_GAP = 1e-3
cdef double POLISH_INTERVAL = 30
cdef enum:
    MOST_CORRECTORS = 2
    SOLVE_PASSES = 30  # over the vectors, that go with each solve
    POLISH_STEPS = 2
    # Steps between measurements, and between looks at the objective, while the gap is large.
    MEASURE_INTERVAL = 12
    OBJECTIVE_INTERVAL = 3
    MOST_IDLE = 25  # steps in which neither the error nor μ falls
    RESTART_IDLE = 10  # such steps, after which a larger start is considered
    MOST_STEPS = 400


@cython.final
cdef class Barrier(Workspace):
    cdef Residuals residuals
    cdef Certificates certificates
    cdef readonly NewtonSystem system
    cdef BarrierVariables variables
    cdef bint retries
    cdef bint curved  # every variable has curvature
    cdef int correctors
    cdef PrimalDualActiveSet polish
    cdef readonly Py_ssize_t count
    cdef Py_ssize_t size, rows
    cdef double complementarity  # the scaled sum of the products of slacks and dual slacks
    cdef double polished  # that sum at the last polish
    cdef double gap  # as complementarity gives it, relative to the objective
    cdef double objective_size
    cdef double length, force  # the scaled sizes of y and u that the start allows for
    cdef double* y
    cdef double* z
    cdef double* descent  # −∇g(y) − Aᵀu
    cdef double reduction  # the share of the infeasibility that the move is to remove
    cdef double* earlier  # the move before centring
    cdef double* move  # Δy, then Δu

    def __init__(
        self, Residuals residuals, kkt, PrimalDualActiveSet polish, Certificates certificates,
        bint retries,
    ):
        """One that `retries` after a failure starts from larger multipliers, with bolder moves."""
        self.retries = retries
        self.residuals, self.certificates = residuals, certificates
        self.size, self.rows = residuals.size, residuals.rows
        self.system, self.polish = NewtonSystem(residuals, kkt), polish
        self.variables = BarrierVariables(residuals.plq, residuals.scaling)
        self.y, self.descent = self.zeros(self.size), self.zeros(self.size)
        self.z, self.move = self.zeros(self.rows), self.zeros(self.size + self.rows)
        self.earlier = self.zeros(self.size + self.rows)
        cdef double solve = kkt.solve_cost + SOLVE_PASSES * (self.size + self.rows)
        self.correctors = min(int(kkt.factor_cost / (CORRECTOR_PRICE * solve)), MOST_CORRECTORS)

    def solve(self, Limits limits):
        """Start afresh, and return the status. `residuals` holds the best point."""
        cdef int status
        self.variables.lay_out()
        self.curved = self.residuals.scaling.diagonal().min() > 0
        self.objective_size = self.residuals.gap_size
        self.count, self.length, self.force = 0, 1, RETRY_FORCE if self.retries else 1
        try:
            with nogil:
                status = self.run(limits)
        except OutOfTime:
            if self.count:
                self.variables.project(self.z)
                self.residuals.load(self.y, self.z, self.variables.row_multiplier)
                self.residuals.termination(False)
            return TIME_LIMIT
        return status

    cdef int run(self, Limits limits) except -1 nogil:
        cdef int status = self.start(), stopped, cutoff
        cdef Py_ssize_t idle = 0
        cdef double least_error = INFINITY, least_complementarity = INFINITY, before
        cdef bint halved
        while status == RUNNING:
            before = self.complementarity
            status, cutoff = self.step(), limits.reached(self.count)
            halved = self.complementarity < before / 2
            status = status or self.check(cutoff, limits.observed, halved)
            idle += 1
            if self.residuals.best.error < PROGRESS * least_error:
                idle, least_error = 0, self.residuals.best.error
            if self.gap > SPENT * self.residuals.tolerance and (
                self.complementarity < least_complementarity / 2
            ):
                idle, least_complementarity = 0, self.complementarity
            stopped = limits.observe()
            status = status or stopped or cutoff
            if idle == RESTART_IDLE and status == RUNNING and self.has_outgrown_start():
                idle, least_complementarity, status = 0, INFINITY, self.start()
            if idle > MOST_IDLE or self.count >= MOST_STEPS:
                status = status or NUMERICAL_ERROR
        return status

    cdef int start(self) except -1 nogil:
        """Take one ADMM y-step, toward the point of each row's range that is nearest zero."""
        cdef Py_ssize_t i
        self.polished = INFINITY
        self.system.begin()
        blas.scaled(self.size, -1, self.residuals.scaling.linear, self.move)
        for i in range(self.rows):
            self.move[self.size + i] = clip(
                0, self.residuals.plq.lower[i], self.residuals.plq.upper[i]
            )
        blas.combine(self.rows, 1, self.system.row_units, 1, self.variables.smoothing, self.z)
        if not self.system.decompose(self.z, FIRST_REGULARIZATION):
            return NUMERICAL_ERROR
        self.system.solve(self.move, REFINED * self.system.length(self.move))
        blas.copy(self.size, self.move, self.y)
        self.residuals.K.apply(self.y, self.z)
        self.variables.start(self.z, self.move + self.size, self.length, self.force)
        return self.linearize()

    cdef bint has_outgrown_start(self) noexcept nogil:
        """From a start that is too small, as for unstable dynamics, steps stay short.

        If so, allow for a larger one.
        """
        cdef const double* units = self.residuals.scaling.units
        cdef double length = 1, force = 1, scale
        cdef Py_ssize_t k
        for k in range(self.size):
            length = max(length, fabs(self.y[k]) / units[k])
        for k in range(self.rows):
            scale = self.system.row_units[k] / units[self.size + k]
            force = max(force, fabs(self.variables.row_multiplier[k]) * scale)
        if not OUTGROWN * self.force < force < LARGEST_FORCE:
            return False
        self.length, self.force = length, force
        return True

    cdef int linearize(self) except -1 nogil:
        self.residuals.K.apply(self.y, self.z)
        self.complementarity = self.variables.linearize(self.z)
        self.residuals.g.gradient(self.y, self.descent)
        self.residuals.K.adjoint(self.variables.row_multiplier, self.system.product)
        blas.combine(self.size, -1, self.descent, -1, self.system.product, self.descent)
        return RUNNING if isfinite(self.complementarity) else NUMERICAL_ERROR

    cdef int step(self) except -1 nogil:
        cdef double mean = self.complementarity / max(self.variables.ends, 1), primal, dual, share
        cdef double goal
        cdef int _
        self.count += 1
        self.system.weigh(self.y, self.variables.row_multiplier)
        if not self.system.decompose(self.variables.row_diagonal, 0):
            return NUMERICAL_ERROR
        self.find_direction(0, 0, &primal, &dual)
        if self.variables.ends:
            share = self.variables.complementarity_after(primal, dual) / self.complementarity
            goal = mean * clip(share, LEAST_SHARE, 1) ** 3
            self.find_direction(goal, 1, &primal, &dual)
            for _ in range(self.correctors):
                if min(primal, dual) >= GOOD_STEP or not self.centre(goal, &primal, &dual):
                    break
        blas.axpy(self.size, primal, self.move, self.y)
        self.variables.advance(primal, dual)
        return self.linearize()

    cdef int find_direction(
        self, double goal, double second_order, double* primal, double* dual
    ) except -1 nogil:
        """Find the Newton move toward dual_slack · slack = goal, and how far to follow it."""
        # Infeasibility that falls faster than μ drives the iterates out along an unbounded face,
        # which curvature rules out.
        self.reduction = 1
        if goal and self.variables.has_inequality and not (self.retries or self.curved):
            self.reduction -= goal * self.variables.ends / self.complementarity
        self.variables.aim(goal, second_order, self.reduction, self.move + self.size)
        return self.solve_for_move(goal, primal, dual)

    cdef int solve_for_move(self, double goal, double* primal, double* dual) except -1 nogil:
        cdef double share = BOUNDARY_SHARE if goal else 1
        cdef bint refined = goal > 0 or not self.variables.ends
        blas.scaled(self.size, self.reduction, self.descent, self.move)
        self.system.solve(self.move, self.enough() if refined else INFINITY)
        self.variables.follow(self.move + self.size, primal, dual)
        primal[0], dual[0] = min(share * primal[0], 1), min(share * dual[0], 1)
        return 0

    cdef int centre(self, double goal, double* primal, double* dual) except -1 nogil:
        """Try a corrector that aims at longer steps. Keep it, and say so, if it has gained any."""
        cdef double first = primal[0], second = dual[0]
        blas.copy(self.size + self.rows, self.move, self.earlier)
        self.variables.centre(
            goal, min(first + REACH, 1), min(second + REACH, 1), self.move + self.size
        )
        self.solve_for_move(goal, primal, dual)
        if primal[0] * dual[0] > first * second:
            return True
        self.variables.undo_centring()
        blas.copy(self.size + self.rows, self.earlier, self.move)
        self.variables.follow(self.move + self.size, primal, dual)
        primal[0], dual[0] = first, second
        return False

    cdef double enough(self) noexcept nogil:
        """Return the residual that a move may leave: a share of the infeasibility."""
        cdef double* infeasibility = self.system.residual
        cdef double whole = self.system.length(self.move)
        blas.copy(self.size, self.descent, infeasibility)
        blas.copy(self.rows, self.variables.offset, infeasibility + self.size)
        return max(INFEASIBILITY_SHARE * self.system.length(infeasibility), REFINED * whole)

    cdef int check(self, bint regardless, bint observed, bint halved) except -1 nogil:
        """A first try looks for certificates only where μ has not `halved`, or is nearly zero."""
        cdef int status = RUNNING
        cdef Py_ssize_t changes = self.variables.mark()
        cdef double* u = self.variables.row_multiplier
        cdef Py_ssize_t ends = self.variables.ends
        cdef double gap = self.complementarity * self.variables.gap_unit / max(ends, 1)
        gap /= max(self.objective_size, self.residuals.tolerance * self.variables.gap_unit)
        self.gap = gap
        cdef bint near = self.count > 1 and gap <= self.residuals.tolerance or not ends
        cdef bint due = near or self.count > 1 and not changes and gap <= SETTLED_GAP
        cdef bint measures = regardless or near or self.count % MEASURE_INTERVAL == 1
        due &= self.complementarity <= self.polished / POLISH_INTERVAL
        if self.count % OBJECTIVE_INTERVAL == 0 and not measures:
            self.objective_size = max(
                self.residuals.unit,
                fabs(self.residuals.g.value(self.y) + self.residuals.plq.value(self.z)),
            )
        if due or measures or observed:
            self.variables.project(self.z)
        if due:
            self.polished = self.complementarity
            if self.polish.run(self.y, self.z, u, POLISH_STEPS) == SOLVED:
                return SOLVED
        cdef bint certifies = near or self.retries or not halved
        certifies &= self.certificates is not None
        if measures or observed or certifies:
            self.residuals.load(self.y, self.z, u)
        if near:  # on a degenerate problem, the marks may never settle
            self.residuals.attract()
        if measures:
            status = self.residuals.termination(near)
        elif observed:
            self.residuals.K.apply(self.y, self.residuals.image)
            self.residuals.g.gradient(self.y, self.residuals.gradient)
            self.residuals.estimate(self.residuals.image, self.residuals.gradient)
        if due or measures:
            self.objective_size = self.residuals.gap_size
        if status == RUNNING and certifies:
            status = self.certificates.termination(self.move, self.move + self.size)
            status = status or self.certificates.termination(self.y, u)
        return status
