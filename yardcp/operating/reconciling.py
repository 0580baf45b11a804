"""Finding a past that agrees with the reports, by running the simulation again until it meets them all."""

from collections.abc import Iterator

from yardcp.model.instance import Instance
from yardcp.model.plan import Log
from yardcp.operating.ordered_runs import Itineraries, Itinerary
from yardcp.operating.simulation import Astray, Clash, Simulation
from yardcp.operating.timetable import Guess


def reconciled(instance: Instance, log: Log, reader: Itineraries) -> tuple[Simulation, dict[str, Itinerary]]:
    """The simulation that meets every report, with the itineraries that it followed.

    This ends. A batch that is astray loses a report, or has a run diverted so that it passes the places of that
    report and all before it. That run is not diverted for any of those again, and runs and reports are finite.
    """
    itineraries = {batch.id: itinerary for batch in instance.batches if (itinerary := reader.of(batch))}
    while isinstance(outcome := _with_room_made(instance, log, itineraries), Astray):
        name = outcome.report.batch
        if diverted := reader.diverted(itineraries[name], outcome.report):
            itineraries[name] = diverted
        else:
            del itineraries[name]
    return outcome, itineraries


def _with_room_made(instance: Instance, log: Log, itineraries: dict[str, Itinerary]) -> Simulation | Astray:
    """A batch that is where a report puts another went on early, or else came after it. Failing both, they clash.

    This ends. Each round accepts a new clash, holds a batch back by a new guess, or hurries one by a new guess. The
    first two are never taken back, and guesses that hurry are dropped only in a round of the first two kinds. All are
    made of a batch, a move and a whole time between the first arrival and the horizon, so there are finitely many.
    """
    guesses: dict[Guess, Clash] = {}
    unhurried: set[Clash] = set()
    accepted: list[Clash] = []
    while True:
        simulation = Simulation(instance, log, itineraries.values(), guesses, accepted)
        clash = simulation.run()
        if not isinstance(clash, Clash):
            return clash or simulation
        origin = _origin_of(clash, simulation)
        guess = None if origin in unhurried else next((one for one in _hurrying(clash) if one not in guesses), None)
        if guess is None:
            guess = next((one for one in _holding_back(origin) if one not in guesses), None)
            unhurried |= {origin, *(cause for one, cause in guesses.items() if guess and one.batch == guess.batch)}
            guesses = {one: cause for one, cause in guesses.items() if cause not in unhurried or one.kind == "after"}
        if guess is None:
            accepted += dict.fromkeys((origin, clash))
        else:
            guesses[guess] = origin


def _origin_of(clash: Clash, simulation: Simulation) -> Clash:
    """The report's own clash, if this one comes of hurrying another batch out of its way."""
    if simulation.followers[clash.batch].reported_by[clash.move] > clash.time:
        for guess, origin in reversed(list(simulation.guesses.items())):
            if (guess.batch, guess.kind) == (clash.batch, "by") and guess.number >= clash.move:
                return origin
    return clash


def _hurrying(clash: Clash) -> Iterator[Guess]:
    for claim, time in clash.claims:
        if claim.follower and (guess := claim.follower.hurried(claim, time)):
            yield guess


def _holding_back(clash: Clash) -> Iterator[Guess]:
    for claim, _time in reversed(clash.claims):
        if claim.follower and claim.follower.reported_by[claim.takes] > clash.time:
            yield Guess(claim.follower.id, "after", claim.takes, clash.time)
