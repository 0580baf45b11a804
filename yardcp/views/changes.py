"""What planning again changed, and why, in words."""

from collections.abc import Iterator
from typing import NamedTuple

from yardcp.model.language import _, later
from yardcp.model.plan import Change
from yardcp.model.words import called
from yardcp.views.phrases import word_for
from yardcp.views.shift import Shift

_CAUSES = {
    "closure": later("{resource} is closed"),
    "work": later("its work on {resource} takes another time"),
    "report": later("as reported"),
    "held-up": later("it was held up on its way"),
    "limit": later("its own limits rule the old order out"),
}


class Notice(NamedTuple):
    """`is_delay` if the order stands, and only its times move. `batch` is None for a maintenance job."""

    is_delay: bool
    batch: str | None
    who: str
    kind: str
    what: str
    why: str

    def __str__(self) -> str:
        return f"{self.who} {self.kind}: {self.what}" + (f"; {self.why}" if self.why else "")


def notices(shift: Shift) -> list[Notice]:
    """Those that a crew must be told of come first."""
    found = []
    for change in shift.plan.changes or ():
        is_delay, what = change.change == "retimed" and change.kept, ", ".join(_moved(shift, change))
        found.append(Notice(is_delay, change.batch, change.batch, word_for(change.change), what, _why(shift, change)))
    for job in shift.plan.moved_jobs:
        who = _("Maintenance on {resource}", resource=job.resource)
        what = _("start {old} -> {new}", old=shift.clock.show(job.old_start), new=shift.clock.show(job.new_start))
        found.append(Notice(job.kept, None, who, word_for("retimed"), what, _("it fits the new plan better")))
    return sorted(found, key=lambda notice: notice.is_delay)


def headings(shift: Shift) -> tuple[str, str]:
    """For the changes, and for the delays."""
    return _("Changes from {time}", time=shift.clock.moment(shift.plan.now or 0)), _("Same orders, at other times")


def _moved(shift: Shift, change: Change) -> Iterator[str]:
    yield _("route {route}", route=" -> ".join(dict.fromkeys(filter(None, (change.old_route, change.new_route)))))
    routes = {route.id: route for route in shift.instance.yard.all_routes()} if change.change == "rerouted" else {}
    if change.old_route in routes and change.new_route in routes:
        for name, end in ((_("parking track"), 0), (_("dumper"), -1)):
            old, new = (routes[route].steps[end].resource for route in (change.old_route, change.new_route))
            if old != new:
                yield f"{name} {old} -> {new}"
    pairs = {
        _("entry"): (change.old_entry, change.new_entry),
        _("departure"): (change.old_departure, change.new_departure),
        _("finish"): (change.old_finish, change.new_finish),
    }
    for name, pair in pairs.items():
        if times := dict.fromkeys(shift.clock.show(time) for time in pair if time is not None):
            yield f"{name} {' -> '.join(times)}"
    if change.change == "retimed" and all(old == new for old, new in pairs.values()):
        yield _("with other halts on the way")


def _why(shift: Shift, change: Change) -> str:
    journey = shift.journey_of.get(change.batch)
    if change.batch in shift.stranded:
        return _(
            "it is left out, and stays on {resource}", resource=called(shift.resources[shift.stranded[change.batch][0]])
        )
    if change.change == "removed":
        return _("it is left out") if change.batch in (shift.plan.left_out or ()) else _("it is no longer listed")
    if change.cause is None or journey is None:
        return ""
    if change.cause == "arrival":
        return _("it arrives at {time}", time=shift.clock.moment(journey.batch.arrival))
    if change.cause in _CAUSES:
        resource = shift.resources.get(change.resource or "")
        return _(_CAUSES[change.cause], resource=called(resource) if resource else change.resource)
    gain = (change.old_finish or 0) - (change.new_finish or 0)
    if gain > 0:
        return _("it finishes {span} sooner", span=shift.span(gain))
    waits = [wait for wait in shift.waits[change.batch] if wait.end > shift.instance.now and wait.cause != "none"]
    if waits and change.kept:
        return _("it waits {reason}", reason=shift.reason_for(waits[-1]))
    return _("it makes room for others")
