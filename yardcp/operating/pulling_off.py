"""The rest of a batch that is pulled off a dumper, which comes back as a batch of its own."""

from yardcp.model.instance import Batch
from yardcp.model.passage import duration_of
from yardcp.operating.follower import Follower
from yardcp.operating.state import YardState

SHARED_WITH_THE_REST = ("train", "product", "weight", "length", "parking", "dumpers", "routes", "late_cost")
TAKEN_OVER_BY_THE_REST = ("deadline", "due")
DERIVED_FOR_THE_REST = ("arrival", "durations")


def durations_of_the_rest(follower: Follower, work_left: int) -> dict[str, int]:
    """On each dumper it needs the share of the work that was left, rounded up."""
    batch, yard, there = follower.batch, follower.instance.yard, follower.passages[-1]
    resources = {one.id: one for one in yard.resources if one.kind == "dumper" or one is there.resource}
    whole: dict[str, int] = {}
    for step in (route.steps[-1] for route in yard.all_routes() if route.steps[-1].resource in resources):
        whole[step.resource] = max(whole.get(step.resource, 0), duration_of(batch, step, resources[step.resource]))
    left = min(max(1, work_left), there.duration)
    return batch.durations | {name: -(-duration * left // there.duration) for name, duration in whole.items()}


def rest_as_it_is(state: YardState, parent: str, rest: Batch) -> Batch:
    """With the arrival and the durations that the past gives it, as that is now known."""
    follower = state.simulation.followers.get(parent)
    if follower is None or not follower.work_left:
        return rest
    arrival = follower.real.get(follower.moves.last, follower.stays[len(follower.passages) - 1].done)
    return rest.model_copy(
        update={"arrival": arrival, "durations": durations_of_the_rest(follower, follower.work_left)}
    )
