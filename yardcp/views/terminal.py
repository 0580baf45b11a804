"""A plan in the terminal."""

from collections.abc import Iterator

from rich.cells import cell_len
from rich.console import Console
from rich.text import Text

from yardcp.model.instance import Instance
from yardcp.model.language import _, number, plural
from yardcp.model.plan import Plan
from yardcp.model.words import called, listed
from yardcp.operating.surprises import repeated_reports
from yardcp.views.axis import ticks
from yardcp.views.changes import headings, notices
from yardcp.views.phrases import word_for
from yardcp.views.printing import print_table, say
from yardcp.views.shift import Shift

_GLYPHS = {"outside": "·.", "halted": "░:", "moving": "━-", "unloading": "█#", "paused": "▒=", "before": "─_"}
_ALWAYS_IN_KEY = 4
_COLOURS = ("blue", "yellow", "green", "magenta", "cyan", "red")
_MOST_WAITS = 20


def gap_text(plan: Plan) -> str | None:
    return None if plan.gap is None else f"{number(100 * plan.gap, 2)}%"


def print_plan(console: Console, instance: Instance, plan: Plan) -> None:
    shift = Shift(instance, plan)
    show, arrivals = shift.clock.show, sorted((batch.arrival, batch.id) for batch in instance.batches)
    unit = _("in minutes") if instance.time_unit == "minute" else _("in seconds")
    count = plural("{count} batch", "{count} batches", len(arrivals))
    say(console, f"{instance.name}: {count}, {word_for(instance.movement)}, {unit}", "bold")
    if arrivals:
        first, last = (f"{shift.clock.moment(time)} ({name})" for time, name in (arrivals[0], arrivals[-1]))
        say(console, _("Arrivals, as read: first at {first}, last at {last}.", first=first, last=last))
    if shift.journeys:
        length = shift.span if instance.time_unit == "second" else str
        rows = (
            (
                j.batch.id,
                *[j.batch.train or ""] * shift.has_trains,
                show(j.batch.arrival),
                j.visits[0].resource.id,
                j.route.id,
                j.visits[-1].resource.id,
                show(j.finish),
                length(j.wait),
                length(j.dwell),
            )
            for j in shift.journeys
        )
        names = [_("batch"), *[_("train")] * shift.has_trains]
        headers = (*names, _("arrival"), _("parking"), _("route"), _("dumper"), _("finish"), _("wait"), _("dwell"))
        say(console)
        print_table(console, headers, rows, (*range(len(names)), *range(len(names) + 1, len(names) + 4)))
        say(console)
        for line in gantt_lines(shift, console.width, console.options.ascii_only):
            console.print(line, no_wrap=True, crop=True, overflow="crop")
    say(console)
    for note in (*_notes(shift), *_changes(shift), *shift.reasons(), *_advice(plan)):
        say(console, note)
    say(console, _outcome(plan), "bold")


def _notes(shift: Shift) -> Iterator[str]:
    plan, moment = shift.plan, shift.clock.moment
    old_news = {batch.id for batch, _report in repeated_reports(shift.state)}
    reported = {batch.id for batch in shift.state.today.batches if batch.at} - old_news
    for batch in (
        batch for batch in shift.instance.batches if batch.id in reported and batch.id in shift.journey_of and batch.at
    ):
        since = moment(shift.instance.now if batch.since is None else batch.since)
        yield _(
            "{batch} is taken up on {resource}, where it has been since {time}.",
            batch=batch.id,
            resource=called(shift.resources[batch.at or ""]),
            time=since,
        )
    if finished := [batch.id for batch in shift.instance.batches if batch.finished is not None]:
        yield _("Finished already: {batches}.", batches=listed(finished, most=12))
    waiting = [journey for journey in shift.journeys if journey.wait > 0]
    longest = {journey.batch.id for journey in sorted(waiting, key=lambda journey: -journey.wait)[:_MOST_WAITS]}
    yield from (
        _("{batch} waits {waits}.", batch=j.batch.id, waits=shift.describe_waits(j))
        for j in waiting
        if j.batch.id in longest
    )
    if len(waiting) > _MOST_WAITS:
        yield _("{count} shorter waits are in the plan file and the report.", count=len(waiting) - _MOST_WAITS)
    yield from (f"{j.batch.id} {late}." for j in shift.journeys if (late := shift.describe_lateness(j)))
    for job in (job for job in plan.closures if job.resource in shift.resources):
        start, end = shift.clock.show(job.start), shift.clock.show(job.end)
        yield _(
            "Maintenance on {resource}: {start} to {end}.",
            resource=called(shift.resources[job.resource]),
            start=start,
            end=end,
        )
    if after := shift.late():
        yield _("Finishing after the shift: {batches}.", batches=listed(after, most=12))
    if shift.journeys and shift.total_dwell != plan.objective:
        counted = (
            _("the last finish") if shift.instance.objective == "makespan" else _("each batch's dwell times its weight")
        )
        if any(batch.due is not None for batch in shift.instance.batches):
            counted = _("each batch's dwell times its weight, and lateness")
        yield _(
            "Total dwell is {span}; the objective counts {counted}.",
            span=shift.span(shift.total_dwell),
            counted=counted,
        )


def _changes(shift: Shift) -> Iterator[str]:
    if shift.plan.changes is None:
        return
    found, (of_changes, of_delays) = notices(shift), headings(shift)
    changes, delays = ([f"  {notice}" for notice in found if notice.is_delay == wanted] for wanted in (False, True))
    yield from [f"{of_changes}:", *changes] if changes else [f"{of_changes}: {_('none')}."]
    yield from [f"{of_delays}:", *delays] if delays else []


def _advice(plan: Plan) -> Iterator[str]:
    if plan.status == "unknown":
        yield (
            _("No plan was found; try --method auto.")
            if plan.method == "greedy"
            else _("No plan was found; try a longer --time-limit, or more --effort if you gave one.")
        )
    elif plan.status == "infeasible":
        yield _("--best-effort gives the plan that gives up least.")


def _outcome(plan: Plan) -> str:
    facts = {
        _("objective"): plan.objective,
        _("cost of changes"): plan.change_penalty or None,
        _("bound"): plan.bound,
        _("gap"): gap_text(plan),
    }
    known = ", ".join(f"{name} {value}" for name, value in facts.items() if value is not None)
    return f"{word_for(plan.status)}{': ' * bool(known)}{known} ({number(plan.seconds or 0, 2)} s)"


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
    shown, is_late = dict.fromkeys(list(_GLYPHS)[:_ALWAYS_IN_KEY]), False
    for index, journey in enumerate(shift.journeys):
        drawn = [" "] * cells
        for bar in shift.batch_bars(index):
            first = min(column(bar.start), cells - 1)
            last = max(column(bar.end), first + (bar.end == journey.finish))
            drawn[first:last], shown[bar.state] = _GLYPHS[bar.state][ascii_only] * (last - first), None
        if journey.batch.lateness(journey.finish):
            drawn[max(0, min(column(journey.batch.due or 0), cells - 1))], is_late = "!", True
        name = Text(journey.batch.id)
        name.truncate(margin - 1, overflow="crop" if ascii_only else "ellipsis", pad=True)
        colour = _COLOURS[shift.destinations.index(journey.visits[-1].resource.id) % len(_COLOURS)]
        yield Text.assemble(name, " ", ("".join(drawn).rstrip(), colour))
    keys = [
        _GLYPHS[state][ascii_only] + " " + (_("outside") if state == "outside" else word_for(state)) for state in shown
    ]
    yield Text(" " * margin + "  ".join(keys + ["! " + _("due")] * is_late), "dim")
