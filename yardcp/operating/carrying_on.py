"""What comes of the orders in force if no new ones are ever given."""

from yardcp.model import limits
from yardcp.model.errors import InputError
from yardcp.model.plan import Plan
from yardcp.model.positions import placed
from yardcp.operating.past import steps_so_far
from yardcp.operating.state import YardState, state_at


def carried_on(state: YardState) -> Plan | None:
    """The rest of the day as a plan from now on, yet to be checked. None if some batch would never finish."""
    batches = tuple(placed(batch, past=batch.past) for batch in state.today.batches)
    try:
        end = state_at(state.today.model_copy(update={"now": limits.TIME, "batches": batches}), state.log)
    except InputError:
        return None
    left = [end.at_now.get(batch.id) for batch in state.standing.batches if batch.finished is None]
    finished = [one for one in left if one and one.has_finished]
    if len(finished) < len(left):
        return None
    jobs = (job for index, job in sorted(end.jobs.items()) if index not in state.jobs)
    ahead = state.ahead(Plan(batches=tuple(map(steps_so_far, finished))))
    return ahead.model_copy(update={"closures": tuple(jobs)})
