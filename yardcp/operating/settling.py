"""Settling the past: the log forgets what happened before some moment, so that following it stays quick."""

from collections import defaultdict
from itertools import chain

from yardcp.model.plan import Log, LoggedOwed
from yardcp.model.positions import reports_in
from yardcp.model.stay import FOR_GOOD
from yardcp.operating.log import matched_jobs, without_batches
from yardcp.operating.state import YardState


def quiet_moment(state: YardState, latest: int) -> int:
    """The last time, up to `latest`, at which no batch was in the yard and no job was under way."""
    followers = (one for one in state.simulation.followers.values() if one.real)
    spans = [(one.real[one.moves.first], one.real.get(one.moves.last, FOR_GOOD)) for one in followers]
    spans += [(job.start, job.end) for job in state.jobs.values()]
    for start, end in sorted(spans, reverse=True):
        if start <= latest < end:
            latest = start - 1
    return latest


def settled(state: YardState, time: int) -> Log:
    """The log from this time on. It no longer follows the batches that had finished by then.

    Nothing is lost at a quiet moment. A batch that is in the yard is taken up where it is, as after a hand-over, so
    the facts must then have its `past`; and they must have the jobs that have begun as closures.
    """
    log, then = state.log, state.at(time)
    followed = {name for name, one in then.at_now.items() if not one.has_finished}
    finished = {*then.at_now, *(batch.id for batch in then.standing.batches if batch.finished is not None)} - followed
    known = {batch.id for batch in (*state.today.batches, *log.gone)}
    last_issued = {order.batch: order.issued for order in log.orders}
    cancelled = {name for name, issued in last_issued.items() if name not in known and issued <= time}
    log = without_batches(log, finished | cancelled)

    gone = {one.id: then.at_now[one.id].standing(one) for one in log.gone if one.id in followed}
    yard = then.standing.model_copy(update={"batches": (*then.standing.batches, *gone.values())})
    inside = {report.batch: report for report in reports_in(yard) if report.at}
    reports = [one for one in log.reports if one.now > time or (one.batch in known and one.batch not in inside)]
    in_force = max((issued for issued in log.issues if issued <= time), default=time)
    closures, by_issue = state.today.closures, defaultdict(list)
    for job in (job for job in log.jobs if job.issued >= in_force):
        by_issue[job.issued].append(job)
    begun = (
        job for own in by_issue.values() for index, job in matched_jobs(closures, own).items() if index in then.jobs
    )
    for job in list(begun):
        by_issue[job.issued].remove(job)
    changes = {
        "settled": time,
        "issues": tuple(issued for issued in log.issues if issued >= in_force),
        "jobs": tuple(chain.from_iterable(by_issue.values())),
        "gone": tuple(one.model_copy(update={"past": gone[one.id].past}) for one in log.gone if one.id in gone),
        "reports": (*inside.values(), *reports),
        "owed": tuple(LoggedOwed(**dict(owed), inherited=True) for owed in then.standing.owed),
    }
    return log.model_copy(update=changes)
