"""Proved-optimal, checked plans for rail yards. These names are the whole public interface."""

import concurrent.futures.thread as _thread_pools  # noqa: F401  ortools needs it, and it fails once main has ended.
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from yardcp.checker.faults import Fault, Verdict
    from yardcp.desk.core import Desk
    from yardcp.files.examples import example, examples
    from yardcp.files.json_files import schema
    from yardcp.files.loading import convert, load, load_plan, save
    from yardcp.files.scenario_files import load_scenarios
    from yardcp.maps.importing import import_map
    from yardcp.model.errors import InputError, InputWarning
    from yardcp.model.instance import Batch, Closure, Instance, Owed
    from yardcp.model.plan import (
        Change,
        Overrun,
        PlacedJob,
        Plan,
        PlannedBatch,
        PlannedStep,
        Position,
        Requirement,
        Wait,
    )
    from yardcp.model.scenario import Criticality, CriticalRow, Scenario
    from yardcp.model.yard import Resource, Route, Step, Yard
    from yardcp.operating.checking import check
    from yardcp.operating.comparing import BatchLoss, Comparison, compare
    from yardcp.operating.handing_over import handover
    from yardcp.operating.replanning import replan
    from yardcp.planning.exporting import export
    from yardcp.planning.solving import solve
    from yardcp.solver.search import Progress
    from yardcp.studies.benching import BenchRun, Disagreement, bench
    from yardcp.studies.criticality import critical
    from yardcp.studies.executors.seam import Failure
    from yardcp.studies.many import solve_many
    from yardcp.version import __version__
    from yardcp.views.reports import report
else:
    # A module is imported when one of its names is first used, so that a command loads only what it needs.
    _MODULES = {
        "checker.faults": "Fault Verdict",
        "desk.core": "Desk",
        "files.examples": "example examples",
        "files.json_files": "schema",
        "files.loading": "convert load load_plan save",
        "files.scenario_files": "load_scenarios",
        "maps.importing": "import_map",
        "model.errors": "InputError InputWarning",
        "model.instance": "Batch Closure Instance Owed",
        "model.plan": "Change Overrun Position PlacedJob Plan PlannedBatch PlannedStep Requirement Wait",
        "model.scenario": "Criticality CriticalRow Scenario",
        "model.yard": "Resource Route Step Yard",
        "operating.checking": "check",
        "operating.comparing": "BatchLoss Comparison compare",
        "operating.handing_over": "handover",
        "operating.replanning": "replan",
        "planning.exporting": "export",
        "planning.solving": "solve",
        "solver.search": "Progress",
        "studies.benching": "BenchRun Disagreement bench",
        "studies.criticality": "critical",
        "studies.executors.seam": "Failure",
        "studies.many": "solve_many",
        "version": "__version__",
        "views.reports": "report",
    }
    _HOMES = {name: module for module, names in _MODULES.items() for name in names.split()}

    def __getattr__(name):
        if name not in _HOMES:
            raise AttributeError(f"module 'yardcp' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"yardcp.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__():
        return sorted({*globals(), *__all__})


__all__ = [
    "Batch",
    "BatchLoss",
    "BenchRun",
    "Change",
    "Closure",
    "Comparison",
    "CriticalRow",
    "Criticality",
    "Desk",
    "Disagreement",
    "Failure",
    "Fault",
    "InputError",
    "InputWarning",
    "Instance",
    "Overrun",
    "Owed",
    "PlacedJob",
    "Plan",
    "PlannedBatch",
    "PlannedStep",
    "Position",
    "Progress",
    "Requirement",
    "Resource",
    "Route",
    "Scenario",
    "Step",
    "Verdict",
    "Wait",
    "Yard",
    "__version__",
    "bench",
    "check",
    "compare",
    "convert",
    "critical",
    "example",
    "examples",
    "export",
    "handover",
    "import_map",
    "load",
    "load_plan",
    "load_scenarios",
    "replan",
    "report",
    "save",
    "schema",
    "solve",
    "solve_many",
]
