"""The barrier as the general solver's finish, for functions that are quadratic or polyhedral."""

import numpy as np
from scipy import sparse

from vmip._assembly import Assembly
from vmip._kernels.pieces import Pieces
from vmip._kernels.smooth import QuadraticForm
from vmip._operators import as_operator
from vmip._operators.rows import Rows
from vmip._programs.handover import run_while_cheaper
from vmip._programs.program import Program
from vmip._progress import Monitor
from vmip._result import CERTIFIED, Status

PATIENCE = 1000  # ADMM iterations before the barrier is even priced
MARGIN = 1e-3  # of the tolerance, for the barrier, since ADMM's own test has the last word


def run_with_finish(assembly: Assembly, monitor: Monitor) -> Status:
    """Run ADMM. If it is slow, let the barrier find the solution, and ADMM confirm it."""
    status, iterate = assembly.run(monitor, limit=PATIENCE), assembly.iterate
    if status != Status.MAX_ITER or iterate.count >= monitor.max_iter:
        return status
    program = _as_program(assembly)
    if program is None or program.plan is None:
        return assembly.run(monitor, resume=True)
    outcome = run_while_cheaper(assembly, monitor, program.barrier_price, resume=True)
    if outcome is not None:
        return outcome
    status = program.solve(monitor.stage(MARGIN * monitor.tol, monitor.max_iter), admm=False)
    if status in CERTIFIED:
        return status
    if program.judge.best["error"] < assembly.control.best["error"]:
        point, u = program.judge.best_point()
        x, y = np.split(point, [iterate.x.size])
        assembly.move_to(x, y, -u[len(point) :], iterate.beta)
        iterate.refresh()
    assembly.barrier_steps = program.iterations
    return assembly.run(monitor, resume=True)


def _as_program(assembly: Assembly) -> Program | None:
    """In the variables (x, y), with a row for each of them and then Ax + By = b."""
    sides = assembly.x_block, assembly.y_block
    if not all(side.operator.explicit for side in sides):
        return None
    f, g = (side.function.polyhedral() for side in sides)
    if f is None or g is None:
        return None
    P = sparse.block_diag([sparse.coo_array(f[0]), sparse.coo_array(g[0])], format="csc")
    coupling = sparse.hstack([sparse.coo_array(side.operator.matrix()) for side in sides])
    A = sparse.vstack([sparse.eye_array(P.shape[0]), coupling], format="csr")
    b, steep = assembly.iterate.offset(), np.full(assembly.iterate.rows, np.inf)
    pieces = Pieces(A.shape[0], *np.hstack([f[2], g[2], [b, b, steep, steep]]))
    quadratic = QuadraticForm(as_operator(P, "P"), np.concatenate([f[1], g[1]]), 1.0)
    return Program(quadratic, as_operator(A, "A"), pieces, rows=Rows(A), certify=True)
