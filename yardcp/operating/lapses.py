"""Sentences about the past: orders that were not kept, what was assumed, and limits that were missed."""

from collections.abc import Iterator

from yardcp.checker.faults import Fault
from yardcp.model.clock import Clock
from yardcp.model.instance import clock_of
from yardcp.model.language import _, later
from yardcp.model.words import called, listed
from yardcp.operating.courses import is_as_handed_over
from yardcp.operating.cut import Cut
from yardcp.operating.state import State
from yardcp.operating.trains import Bar

_RULES_AND_REASONS = {
    "arrival": ("arrival", later("it arrives only at {arrival}")),
    "closure": ("closure", later("{resource} was closed")),
    "work": ("duration", later("its work on {resource} takes another time")),
    "batch": ("capacity", later("{other} was ahead of it for {resource}")),
    "changeover": ("changeover", later("the changeover on {resource} had not ended")),
    "locomotive": ("locomotives", later("no locomotive was free")),
    "report": ("now", later("a report has it elsewhere")),
    "displaced": ("capacity", later("{other} is reported in its place; if it was not, correct that report")),
}


def bar_of(state: State, cut: Cut) -> Bar | None:
    if cut.lapse is None:
        return None
    move, bar = cut.lapse
    for guess, clash in state.guesses.items():
        if guess.batch == cut.train.id and (
            guess.number >= move if guess.kind == "by" else guess[1:3] == ("after", move)
        ):
            return Bar("displaced", clash.resource, clash.batch)
    return bar


def lapses(state: State) -> Iterator[tuple[Bar, Fault]]:
    """For each batch that has not kept its orders, the first time that it did not."""
    clock, resources = clock_of(state.today), {resource.id: resource for resource in state.today.yard.resources}
    for name, cut in state.cuts.items():
        bar = bar_of(state, cut)
        if bar is None or cut.lapse is None:
            continue
        train, move = cut.train, cut.lapse[0]
        rule, reason = _RULES_AND_REASONS[bar.cause]
        entered, time = train.entered_by(move), train.written[move]
        step = train.passages[train.left_by(move) or 0 if entered is None else entered].resource
        facts = {
            "batch": name,
            "resource": called(step),
            "time": clock.moment(time),
            "reason": _(
                reason,
                arrival=clock.moment(train.batch.arrival),
                resource=bar.resource and called(resources[bar.resource]),
                other=bar.other or _("an earlier batch"),
            ),
        }
        if entered is None:
            message = _("{batch} was to leave {resource} at {time}, but {reason}", **facts)
        else:
            message = _("{batch} was to enter {resource} at {time}, but {reason}", **facts)
        batches = tuple(filter(None, (name, bar.other)))
        yield bar, Fault(rule=rule, message=message, batches=batches, resource=bar.resource or step.id, time=time)


def contradictions_in(state: State) -> Iterator[str]:
    moment = clock_of(state.today).moment
    for clash in state.contradictions:
        facts = {"batch": clash.batch, "resource": clash.resource or _("a locomotive"), "time": moment(clash.time)}
        if clash.others:
            others = listed([other or _("an earlier batch") for other in clash.others])
            yield _(
                "by the reports, {batch} took {resource} at {time}, too soon after {others}", others=others, **facts
            )
        else:
            yield _("by the reports, {batch} moved at {time}, while {resource} was closed", **facts)


def warnings_about(state: State) -> Iterator[str]:
    """All that a planner may not expect. A batch's own report is no surprise."""
    clock = clock_of(state.today)
    yield from (fault.message for bar, fault in lapses(state) if bar.cause != "report")
    yield from contradictions_in(state)
    yield from _old_news(state, clock)
    for cut in state.cuts.values():
        yield from _caught(state, cut, clock)
        yield from _missed(cut, clock)


def _old_news(state: State, clock: Clock) -> Iterator[str]:
    assert state.reading is not None
    batches = {batch.id: batch for batch in state.today.batches}
    for report in state.reading.stale:
        is_handed_over = is_as_handed_over(batches[report.batch]) and report in state.reading.plan.positions
        if report.at and report.now < state.today.now and not is_handed_over:
            yield _(
                "{batch} at {resource} is taken as the news of {time}, and the orders are followed from there; "
                "if it is there now, give a new time remaining, and if not, clear its position",
                batch=report.batch,
                resource=report.at,
                time=clock.moment(report.now),
            )
    for report in state.reading.reports:
        if report.finished is not None and not report.assumed and batches[report.batch].finished is None:
            yield _(
                "{batch} is still taken to have finished at {time}, as reported; if it has not, give its position",
                batch=report.batch,
                time=clock.moment(report.finished),
            )
        elif report.at and report.now == state.today.now and not (report.assumed or batches[report.batch].at):
            yield _(
                "{batch} is still taken to be on {resource}, as reported; if it is not, give its position",
                batch=report.batch,
                resource=report.at,
            )


def _caught(state: State, cut: Cut, clock: Clock) -> Iterator[str]:
    """By a closure that its orders knew nothing of."""
    if state.reading is None or cut.lapse or cut.has_finished or not cut.has_entered:
        return
    for stop in cut.train.stays[cut.place].stops:
        if (
            stop.kind == "closure"
            and stop.end > cut.now
            and state.today.closures[stop.index] not in state.reading.plan.closed
        ):
            yield _(
                "{batch} is caught by the closure of {resource} at {time}, and stands where it is",
                batch=cut.train.id,
                resource=stop.resource,
                time=clock.moment(stop.start),
            )
            return


def _missed(cut: Cut, clock: Clock) -> Iterator[str]:
    batch, visits = cut.train.batch, cut.visits
    if visits and not cut.train.course.taken_up and batch.max_entry_delay is not None:
        limit = batch.arrival + batch.max_entry_delay
        if visits[0].enter > limit:
            yield _("{batch} had to enter by {time}, and did not", batch=batch.id, time=clock.moment(limit))
    if cut.has_departed and cut.train.first == 0 and batch.depart_at not in (None, visits[0].leave):
        yield _("{batch} had to leave at {time}, and did not", batch=batch.id, time=clock.moment(batch.depart_at or 0))
    if cut.has_finished and batch.deadline is not None and visits[-1].leave > batch.deadline:
        yield _("{batch} had to finish by {time}, and did not", batch=batch.id, time=clock.moment(batch.deadline))
