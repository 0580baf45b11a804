"""A plan in the terminal."""

from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from yardcp.model.instance import Instance
from yardcp.model.plan import Plan
from yardcp.model.words import listed
from yardcp.views.axis import ticks
from yardcp.views.language import Words
from yardcp.views.printing import print_table, say
from yardcp.views.shift import Shift

_GLYPHS = {"outside": "·.", "halted": "░:", "moving": "━-", "unloading": "█#"}
_COLOURS = ("blue", "yellow", "green", "magenta", "cyan", "red")
_MOST_WAITS = 20


def gap_text(plan: Plan) -> str | None:
    return None if plan.gap is None else f"{100 * plan.gap:.2f}%"


def print_plan(console: Console, instance: Instance, plan: Plan) -> None:
    shift = Shift(instance, plan, Words())
    show = shift.clock.show
    count = len(instance.batches)
    say(
        console,
        f"{instance.name}: {count} batch{'es' * (count != 1)}, {instance.movement}, in {instance.time_unit}s",
        "bold",
    )
    if shift.journeys:
        rows = (
            (
                j.batch.id,
                show(j.batch.arrival),
                j.visits[0].resource.id,
                j.route.id,
                j.visits[-1].resource.id,
                show(j.finish),
                j.wait,
                j.dwell,
            )
            for j in shift.journeys
        )
        say(console)
        print_table(
            console,
            ("batch", "arrival", "parking", "route", "dumper", "finish", "wait", "dwell"),
            rows,
            (0, 2, 3, 4),
        )
        say(console)
        for line in gantt_lines(shift, console.width, console.options.ascii_only):
            console.print(line, no_wrap=True, crop=True, overflow="crop")
    say(console)
    for note in _notes(shift):
        say(console, note)
    say(console, _outcome(plan), "bold")


def _notes(shift: Shift) -> Iterator[str]:
    plan, show = shift.plan, shift.clock.show
    waiting = [journey for journey in shift.journeys if journey.wait > 0]
    longest = {journey.batch.id for journey in sorted(waiting, key=lambda journey: -journey.wait)[:_MOST_WAITS]}
    yield from (f"{j.batch.id} waits {shift.describe_waits(j)}." for j in waiting if j.batch.id in longest)
    if len(waiting) > _MOST_WAITS:
        yield f"{len(waiting) - _MOST_WAITS} shorter waits are in the plan file and the report."
    yield from (f"Maintenance on {job.resource}: {show(job.start)} to {show(job.end)}." for job in plan.closures)
    if late := shift.late():
        yield f"Finishing after the shift: {listed(late, most=12)}."
    if shift.journeys and shift.total_dwell != plan.objective:
        counted = "the last finish" if shift.instance.objective == "makespan" else "each batch's dwell times its weight"
        yield f"Total dwell is {shift.clock.span(shift.total_dwell)}; the objective counts {counted}."
    if plan.changes is not None:
        yield f"Changes from {shift.clock.moment(plan.now or 0)}:{'' if plan.changes else ' none.'}"
    for change in plan.changes or ():
        routes = " -> ".join(dict.fromkeys(filter(None, (change.old_route, change.new_route))))
        finishes = " -> ".join(
            dict.fromkeys(show(time) for time in (change.old_finish, change.new_finish) if time is not None)
        )
        yield f"  {change.batch} {change.change}: route {routes}, finish {finishes}"
    yield from plan.explanation or ()
    if plan.status == "unknown":
        yield "No plan was found; " + (
            "try --method auto." if plan.method == "greedy" else "try a longer --time-limit."
        )


def _outcome(plan: Plan) -> str:
    facts = {"objective": plan.objective, "bound": plan.bound, "gap": gap_text(plan)}
    known = ", ".join(f"{name} {value}" for name, value in facts.items() if value is not None)
    return f"{plan.status}{': ' * bool(known)}{known} ({plan.seconds:.2f} s)"


def gantt_lines(shift: Shift, width: int, ascii_only: bool) -> Iterator[Text]:
    margin = min(12, max(cell_len(journey.batch.id) for journey in shift.journeys)) + 1
    cells, span = max(10, width - margin - 1), shift.end - shift.start

    def column(time: int) -> int:
        return round((time - shift.start) * cells / span)

    axis = ""
    for time in ticks(shift.start, shift.end, cells // (len(shift.clock.show(shift.end)) + 3), shift.clock):
        if len(axis) <= column(time) <= cells - len(label := shift.clock.show(time)):
            axis = axis.ljust(column(time)) + f"|{label}"
    yield Text(" " * margin + axis, "dim")
    for index, journey in enumerate(shift.journeys):
        drawn = [" "] * cells
        for bar in shift.batch_bars(index):
            first = min(column(bar.start), cells - 1)
            last = max(column(bar.end), first + (bar.end == journey.finish))
            drawn[first:last] = _GLYPHS[bar.state][ascii_only] * (last - first)
        name = Text(journey.batch.id)
        name.truncate(margin - 1, overflow="crop" if ascii_only else "ellipsis", pad=True)
        colour = _COLOURS[shift.destinations.index(journey.visits[-1].resource.id) % len(_COLOURS)]
        yield Text.assemble(name, " ", ("".join(drawn).rstrip(), colour))
    yield Text(" " * margin + "  ".join(f"{glyphs[ascii_only]} {state}" for state, glyphs in _GLYPHS.items()), "dim")
