"""The one door to OR-Tools: GLOP for linear programs, SCIP where there are integers."""

from dataclasses import dataclass

import numpy as np
from ortools.linear_solver.python import model_builder_helper as ortools
from scipy import sparse

from auction.errors import SolverError
from auction.market.arrays import Floats, Ints

_SCIP = """
limits/gap = 0
limits/absgap = 0
numerics/feastol = 1e-9
presolving/maxrestarts = 0
separating/maxroundsroot = 5
separating/maxrounds = 0
"""
# GLOP's presolve judges feasibility more coarsely than its simplex does.
_GLOP = "use_dual_simplex: true use_preprocessing: false"


@dataclass(frozen=True, eq=False)
class Solution:
    x: Floats
    duals: Floats
    bound: float
    """No point has a lower objective."""


class OutOfTimeError(Exception):
    """The time limit came first. `solution` holds the best point so far, if there is one."""

    def __init__(self, solution: Solution | None = None) -> None:
        self.solution = solution


def minimise(
    cost: Floats,
    bounds: tuple[Floats, Floats],
    matrix: sparse.sparray | Floats,
    row_bounds: tuple[Floats, Floats],
    integers: Ints | None = None,
    seconds: float | None = None,
) -> Solution | None:
    """The proved optimum, or None if no point is feasible."""
    model = ortools.ModelBuilderHelper()
    model.fill_model_from_sparse_data(*bounds, cost, *row_bounds, sparse.csr_matrix(matrix))
    solver = ortools.ModelSolverHelper("glop" if integers is None else "scip")
    solver.set_solver_specific_parameters(_GLOP if integers is None else _SCIP)
    for column in () if integers is None else integers.tolist():
        model.set_var_integrality(column, True)
    if seconds is not None:
        if seconds < 1e-3:
            raise OutOfTimeError
        solver.set_time_limit_in_seconds(seconds)
    solver.solve(model)
    status = solver.status()
    if status == ortools.SolveStatus.INFEASIBLE:
        return None
    if status == ortools.SolveStatus.OPTIMAL:
        duals = solver.dual_values() if integers is None else np.empty(0)
        return Solution(solver.variable_values(), duals, solver.objective_value())
    if seconds is not None and status == ortools.SolveStatus.FEASIBLE:
        found = Solution(solver.variable_values(), np.empty(0), solver.best_objective_bound())
        raise OutOfTimeError(found)
    if seconds is not None and status == ortools.SolveStatus.NOT_SOLVED:
        raise OutOfTimeError
    raise SolverError(f"OR-Tools stopped with the status {status.name}.")
