"""A planner's own plan, from a table of batch, route and entry time."""

from pathlib import Path

from yardcp.checker.visits import duration_of
from yardcp.files.json_files import Data
from yardcp.files.tables import columns
from yardcp.files.tables.cells import CellReader
from yardcp.files.tables.ids import Names
from yardcp.files.tables.instances_in import sheets_by_name
from yardcp.files.tables.sheets import Sheet
from yardcp.files.tables.table import Findings, Table
from yardcp.model.errors import InputError, file_error, in_file
from yardcp.model.instance import Batch, Instance, clock_of
from yardcp.model.plan import PlacedJob, Plan, PlannedBatch, PlannedStep
from yardcp.model.yard import Resource, Route


def read_plan_table(path: Path, sheets: list[Sheet], instance: Instance, findings: Findings) -> Plan:
    named = sheets_by_name(sheets, (columns.ORDERS, columns.CLOSURES, columns.STEPS, columns.FAULTS), findings)
    if "orders" not in named:
        raise file_error(path, "no sheet has the columns batch, route and entry")
    batches = {batch.id: batch for batch in instance.batches}
    routes = {route.id: route for route in instance.yard.all_routes()}
    resources = {resource.id: resource for resource in instance.yard.resources}
    cells = CellReader(sheets[0].delimiter)
    cells.clock, cells.shift_length = clock_of(instance), instance.shift_length
    cells.resources = Names("resource", resources)
    names = {"batch": Names("batch", batches), "route": Names("route", routes)}

    orders = Table(named["orders"], columns.ORDERS, findings, cells.clock.unit_seconds).records(
        lambda column, cell: names[column.field].one(cell) if column.field in names else cells(column, cell)
    )
    jobs = []
    if "closures" in named and named["closures"].rows:
        table = Table(named["closures"], columns.CLOSURES, findings, cells.clock.unit_seconds)
        jobs = table.records(cells)
        if not findings.problems:
            findings.problems += [
                table.problem("is empty", n, key)
                for n, job in enumerate(jobs)
                for key in ("start", "end")
                if key not in job
            ]
    if findings.problems:
        raise InputError(findings.problems)
    free = instance.movement == "free"
    try:
        planned = [
            _planned(order, batches[order["batch"]], routes[order["route"]], resources, free) for order in orders
        ]
        placed = [PlacedJob(resource=job["resource"], start=job["start"], end=job["end"]) for job in jobs]
        return Plan(name=instance.name, batches=tuple(planned), closures=tuple(placed))
    except InputError as error:
        raise InputError(in_file(path, error.problems)) from None


def _planned(order: Data, batch: Batch, route: Route, resources: dict[str, Resource], free: bool) -> PlannedBatch:
    """The steps follow without halts, but for those in the optional columns `departure` and `halts`."""
    time, steps = order["entry"], list[PlannedStep]()
    for step in route.steps:
        duration = duration_of(batch, step, resources[step.resource])
        halt = order.get("halts", {}).get(step.resource, 0)
        if not steps and "departure" in order:
            duration, halt = (
                (order["departure"] - time, halt) if free else (duration, order["departure"] - time - duration)
            )
        steps.append(PlannedStep(resource=step.resource, enter=time, leave=time + duration + (0 if free else halt)))
        time += duration + halt
    return PlannedBatch(id=batch.id, route=route.id, steps=tuple(steps))
