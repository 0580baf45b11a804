"""An import cannot be stopped, so a step that needs a slow one must ask whether there is time for it."""

import sys

from yardcp.solver.run.budget import Budget

_SECONDS_FOR_KERNELS = 0.3
_SECONDS_FOR_CP_SAT = 0.75  # Beside a busy thread.


def can_load_kernels(budget: Budget) -> bool:
    return "llvmlite.binding" in sys.modules or budget.has_time_for(_SECONDS_FOR_KERNELS)


def can_load_cp_sat(budget: Budget) -> bool:
    return "ortools.sat.python.cp_model" in sys.modules or budget.has_time_for(_SECONDS_FOR_CP_SAT)
