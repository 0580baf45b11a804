"""Proved-optimal, checked plans for rail yards. These names are the whole public interface."""

from yardcp.checker.faults import Fault, Verdict
from yardcp.checker.verdict import check
from yardcp.files.examples import example, examples
from yardcp.files.json_files import schema
from yardcp.files.loading import convert, load, load_plan, save
from yardcp.files.scenario_files import load_scenarios
from yardcp.model.errors import InputError, InputWarning
from yardcp.model.instance import Batch, Closure, Instance
from yardcp.model.plan import Change, PlacedJob, Plan, PlannedBatch, PlannedStep, Requirement, Wait
from yardcp.model.scenario import Criticality, CriticalRow, Scenario
from yardcp.model.yard import Resource, Route, Step, Yard
from yardcp.solver.search import Progress
from yardcp.studies.benching import BenchRun, Disagreement, bench
from yardcp.studies.comparing import BatchLoss, Comparison, compare
from yardcp.studies.criticality import critical
from yardcp.studies.executors.seam import Failure
from yardcp.studies.many import solve_many
from yardcp.studies.replanning import replan
from yardcp.studies.solving import solve
from yardcp.version import __version__
from yardcp.views.reports import report

__all__ = [
    "Batch",
    "BatchLoss",
    "BenchRun",
    "Change",
    "Closure",
    "Comparison",
    "CriticalRow",
    "Criticality",
    "Disagreement",
    "Failure",
    "Fault",
    "InputError",
    "InputWarning",
    "Instance",
    "PlacedJob",
    "Plan",
    "PlannedBatch",
    "PlannedStep",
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
