"""The handle of a QP. New vectors and the active-set steps run without the GIL."""

cimport cython
from cpython.object cimport PyObject, PyTypeObject
from libc.math cimport INFINITY
from libc.stddef cimport ptrdiff_t

from vmip._base.status cimport INFEASIBLE, SOLVED, UNBOUNDED
from vmip._capi.errors cimport refuse
from vmip._capi.parts cimport copied, export, matrix_source
from vmip._capi.solver cimport Session, conclude, enter, give, leave
from vmip._linalg.workspace cimport address
from vmip._operators.routines cimport ErrorFlag
from vmip._solver.quadratic cimport QuadraticProgram
from vmip.capi cimport (
    VMIP_CERTIFICATE, VMIP_INVALID, VMIP_ITERATIONS, VMIP_MULTIPLIER, VMIP_OBJECTIVE, VMIP_OK,
    VMIP_RESIDUALS, VMIP_X, vmip_matrix, vmip_solver,
)

import numpy as np

from vmip._base.result import Status
from vmip._solver.monitor import Monitor
from vmip._solver.options import Options

cdef dict CODES = {status: code for code, status in enumerate(Status, start=1)}


@cython.final
cdef class QPSession(Session):
    """The answer is kept apart, since a new matrix may replace the program that found it."""

    cdef QuadraticProgram problem
    cdef object answer, certificate
    cdef double* x
    cdef double* y
    cdef double* proof  # the certificate, or NULL
    cdef Py_ssize_t proof_size
    cdef double[4] numbers  # the residuals, the iterations and the objective

    def __init__(self, QuadraticProgram problem, ErrorFlag flag):
        super().__init__(flag)
        self.problem, self.answer = problem, np.zeros(problem.size + problem.rows)
        self.x = address(self.answer, problem.size + problem.rows)
        self.y = self.x + problem.size
        problem.program.arrange()

    cdef int run(self) except -1 nogil:
        self.proof = NULL
        cdef int status = self.problem.program.begin(self.limits)
        if status == SOLVED:
            self.problem.program.keep(True)
            self.numbers[3] = self.problem.program.residuals.best_objective
        else:
            with gil:
                status = self.go_on(status)
        self.numbers[0] = self.problem.program.residuals.best.primal
        self.numbers[1] = self.problem.program.residuals.best.dual
        self.numbers[2] = self.problem.program.iterations
        give(self.problem.size, self.problem.program.residuals.best_y, self.problem.size, self.x)
        give(self.problem.rows, self.problem.program.residuals.best_u, self.problem.rows, self.y)
        return status

    cdef int go_on(self, int status) except -1:
        left = max(self.limits.deadline.time_limit - self.limits.deadline.seconds(), 0.0)
        monitor = Monitor(Options(self.limits.tolerance, self.limits.max_iter, left))
        status = CODES[self.problem.program.resume(status, monitor)]
        self.numbers[3] = self.problem.program.residuals.objective_at(True)
        if status in (INFEASIBLE, UNBOUNDED):
            self.numbers[3] = INFINITY if status == INFEASIBLE else -INFINITY
            self.certificate = self.problem.program.certificate
            self.proof_size = len(self.certificate)
            self.proof = address(self.certificate, self.proof_size)
        return status

    cdef int get(self, int part, Py_ssize_t n, double* out) noexcept nogil:
        if part == VMIP_X:
            return give(self.problem.size, self.x, n, out)
        if part == VMIP_MULTIPLIER:
            return give(self.problem.rows, self.y, n, out)
        if part == VMIP_RESIDUALS:
            return give(2, self.numbers, n, out)
        if part in (VMIP_ITERATIONS, VMIP_OBJECTIVE):
            return give(1, self.numbers + (2 if part == VMIP_ITERATIONS else 3), n, out)
        if part != VMIP_CERTIFICATE:
            return refuse(VMIP_INVALID, "a QP has no such part")
        if not self.proof:
            return refuse(VMIP_INVALID, "the last solve found no certificate")
        return give(self.proof_size, self.proof, n, out)

    cdef int replace(
        self, const vmip_matrix* P, const double* q, const vmip_matrix* A, const double* l,
        const double* u,
    ) noexcept nogil:
        if not self.problem.accepts(q, l, u):
            return refuse(VMIP_INVALID, "q must be finite, with l <= u, l < inf and u > -inf")
        cdef int code = self.replace_matrices(P, A) if P or A else VMIP_OK
        if code == VMIP_OK:
            self.problem.assign(q, l, u)
        return code

    cdef int replace_matrices(self, const vmip_matrix* P, const vmip_matrix* A) noexcept with gil:
        self.flag.code = 0
        try:
            hessian = matrix_source(P, "P", self.flag, True)
            self.problem.update(hessian, None, matrix_source(A, "A", self.flag, False), None, None)
            self.problem.program.arrange()
            return conclude(self.flag, None)
        except BaseException as error:
            return conclude(self.flag, error)


cdef int setup(
    ptrdiff_t n, const vmip_matrix* P, const double* q, const vmip_matrix* A, const double* l,
    const double* u, vmip_solver** out,
) noexcept with gil:
    cdef ErrorFlag flag = ErrorFlag()
    try:
        linear, matrix = copied(q, n, "q"), matrix_source(A, "A", flag, False)
        m = n if matrix is None else matrix.shape[0]
        bounds = copied(l, m, "l") if l else -INFINITY, copied(u, m, "u") if u else INFINITY
        hessian = matrix_source(P, "P", flag, True)
        session = QPSession(QuadraticProgram(hessian, linear, matrix, *bounds, Options()), flag)
        return conclude(flag, None) or export(session, out)
    except BaseException as error:
        return conclude(flag, error)


cdef PyTypeObject* QP_SESSION = <PyTypeObject*>QPSession


cdef int update(
    vmip_solver* solver, const vmip_matrix* P, const double* q, const vmip_matrix* A,
    const double* l, const double* u,
) noexcept nogil:
    if not solver or (<PyObject*>solver).ob_type != QP_SESSION:
        return refuse(VMIP_INVALID, "solver is NULL, or not from qp_setup")
    return enter(solver) or leave(solver, (<QPSession>solver).replace(P, q, A, l, u))


cdef void fill(vmip_api* table) noexcept:
    table.qp_setup, table.qp_update = setup, update
