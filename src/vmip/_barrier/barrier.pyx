"""A primal-dual barrier method, with Mehrotra's predictor and corrector, for a polyhedral f."""

cimport cython
from libc.math cimport INFINITY, isfinite

from vmip._barrier.kinks cimport Kinks
from vmip._barrier.newton cimport NewtonSystem
from vmip._linalg cimport blas
from vmip._linalg.simd cimport clip
from vmip._linalg.workspace cimport Workspace
from vmip._loop.status cimport MAX_ITER, NUMERICAL_ERROR, RUNNING, STOPPED, TIME_LIMIT
from vmip._loop.watch cimport Watch
from vmip._optimality.certificates cimport Certificates
from vmip._optimality.residuals cimport Judge

cdef double BOUNDARY_SHARE = 0.995  # of the way to the boundary that a step may go
cdef double FIRST_REGULARIZATION = 1e-10
cdef double REGULARIZATION_RATE = 0.3
cdef enum:
    MOST_IDLE = 25  # steps in which neither the error nor μ falls
    MOST_STEPS = 400


@cython.final
cdef class Barrier(Workspace):
    cdef Judge judge
    cdef Certificates certificates
    cdef readonly NewtonSystem system
    cdef Kinks kinks
    cdef readonly Py_ssize_t count
    cdef Py_ssize_t size, rows
    cdef double complementarity
    cdef double* y
    cdef double* z
    cdef double* descent  # −∇g(y) − Aᵀu
    cdef double* move  # Δy, then Δu

    def __init__(self, Judge judge, saddle, Certificates certificates):
        self.judge, self.certificates = judge, certificates
        self.size, self.rows = judge.size, judge.rows
        self.system, self.kinks = NewtonSystem(judge, saddle), Kinks(judge)
        self.y, self.descent = self.zeros(self.size), self.zeros(self.size)
        self.z, self.move = self.zeros(self.rows), self.zeros(self.size + self.rows)

    def solve(self, Py_ssize_t limit, Watch watch, observer):
        """Start afresh, and return the status. The judge holds the best point."""
        cdef int status
        cdef bint observed = observer is not None
        cdef Py_ssize_t idle = 0
        cdef double least_error = INFINITY, least_complementarity = INFINITY
        self.kinks.lay_out()
        with nogil:
            status = self.start()
            while status == RUNNING:
                status = self.step() or self.check(observed or self.count >= limit)
                idle += 1
                if self.judge.last.error < 0.9 * least_error:
                    idle, least_error = 0, self.judge.last.error
                if 1e-6 * self.judge.tolerance * self.judge.gap_scale < self.complementarity < (
                    least_complementarity / 2
                ):
                    idle, least_complementarity = 0, self.complementarity
                if observed:
                    with gil:
                        if observer():
                            status = status or STOPPED
                if watch.expired():
                    status = status or self.check(True) or TIME_LIMIT
                if self.count >= limit:
                    status = status or MAX_ITER
                if idle > MOST_IDLE or self.count >= MOST_STEPS:
                    status = status or NUMERICAL_ERROR
        return status

    cdef int start(self) except -1 nogil:
        """Take one ADMM y-step, toward the point of each row's range that is nearest zero."""
        cdef Py_ssize_t i
        self.count, self.system.regularization = 0, FIRST_REGULARIZATION
        self.system.begin()
        blas.scaled(self.size, -1, self.judge.linear, self.move)
        for i in range(self.rows):
            self.move[self.size + i] = clip(
                0, self.judge.pieces.lower[i], self.judge.pieces.upper[i]
            )
        blas.combine(self.rows, 1, self.system.row_units, 1, self.kinks.softness, self.z)
        if not self.system.decompose(self.z):
            return NUMERICAL_ERROR
        self.system.solve(self.move, True)
        blas.copy(self.size, self.move, self.y)
        self.judge.A.apply(self.y, self.z)
        self.kinks.start(self.z, self.move + self.size)
        return self.linearize()

    cdef int linearize(self) except -1 nogil:
        self.judge.A.apply(self.y, self.z)
        self.complementarity = self.kinks.linearize(self.z)
        self.judge.g.gradient(self.y, self.descent)
        self.judge.A.adjoint(self.kinks.row_multiplier, self.judge.scratch)
        blas.combine(self.size, -1, self.descent, -1, self.judge.scratch, self.descent)
        return RUNNING if isfinite(self.complementarity) else NUMERICAL_ERROR

    cdef int step(self) except -1 nogil:
        cdef double mean = self.complementarity / max(self.kinks.ends, 1), primal, dual, share
        self.count += 1
        self.system.regularization *= REGULARIZATION_RATE
        self.system.weigh(self.y, self.kinks.row_multiplier)
        if not self.system.decompose(self.kinks.row_compliance):
            return NUMERICAL_ERROR
        self.direct(0, 0, &primal, &dual)
        if self.kinks.ends:
            share = self.kinks.complementarity_after(primal, dual) / self.complementarity
            self.direct(mean * clip(share, 1e-4, 1) ** 3, 1, &primal, &dual)
            if min(primal, dual) < 0.05:  # the correction misleads far from the path
                self.direct(mean * clip(share, 0.3, 1), 0, &primal, &dual)
        blas.axpy(self.size, primal, self.move, self.y)
        self.kinks.advance(primal, dual)
        return self.linearize()

    cdef int direct(
        self, double goal, double second_order, double* primal, double* dual
    ) except -1 nogil:
        """Find the Newton move toward room · slack = goal, and how far to follow it."""
        cdef double share = BOUNDARY_SHARE if goal else 1
        blas.copy(self.size, self.descent, self.move)
        self.kinks.aim(goal, second_order, self.move + self.size)
        self.system.solve(self.move, goal > 0 or not self.kinks.ends)
        self.kinks.follow(self.move + self.size, primal, dual)
        primal[0], dual[0] = min(share * primal[0], 1), min(share * dual[0], 1)
        return 0

    cdef int check(self, bint regardless) except -1 nogil:
        cdef int status = RUNNING
        cdef bint near = self.complementarity <= 10 * self.judge.tolerance * self.judge.gap_scale
        if regardless or near or self.count % 4 == 0 or self.certificates is not None:
            self.kinks.mark_tight(self.system.row_units, self.z)
            status = self.judge.verdict(self.y, self.kinks.row_multiplier, self.z)
        if status == RUNNING and self.certificates is not None:
            status = self.certificates.verdict(self.move, self.move + self.size)
            status = status or self.certificates.verdict(self.y, self.kinks.row_multiplier)
        return status
