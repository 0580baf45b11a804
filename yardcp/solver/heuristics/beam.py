"""Turn prices into a schedule, by beam search. It proves nothing.

Items are appended in the order in which they reach a bottleneck. A partial schedule is judged by its own
cost plus the price bound on what remains, so wasting dear time now counts against it at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yardcp.solver.bounds.frontier import (
    Layers,
    Order,
    busiest_start,
    look_onward,
    open_time,
    surveyed,
    units_of,
    widest,
)
from yardcp.solver.bounds.frontier_kernel import SLOTS, States
from yardcp.solver.bounds.implied import line_resources
from yardcp.solver.bounds.prices import Prices
from yardcp.solver.bounds.proof import can_prove
from yardcp.solver.bounds.sweep_kernel import Outlook
from yardcp.solver.heuristics.beam_kernel import Menu, branch
from yardcp.solver.problem.data import Run
from yardcp.solver.problem.packed import Packing
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.native import Floats, Ints, blank


@dataclass(frozen=True)
class BeamSettings:
    """Excess is in units of a typical hold times a typical weight."""

    most_units: int = 8  # A resource with more room than this is seldom full, and is only charged for.
    bottleneck_share: float = 0.2  # Of the demand for the busiest resource.
    compared_share: float = 0.03  # Of the worth of the dearest. Comparing all keeps states that are nearly alike.
    most_alike: int = 1  # In a long queue, many sets of items tie, and would crowd out every other rhythm.
    ripe_excess: float = 1.0  # An item is on offer from when its excess can be this low.
    most_excess: float = 30.0  # A beam that falls behind the prices in a long queue needs to see this far...
    least_excess: float = 3.0  # ...but with more routes than `routes_tried`, it takes too long to look past this.
    look_ahead: float = 5.0  # Typical holds, over which the price of time sets the width.
    least_width: float = 0.3
    fewest_open: int = 8
    routes_tried: int = 24  # For each item and bottleneck; annealing finds the rarer ones.
    routes_in_all: int = 1500  # A short shift can afford more for each item.
    routes_kept: int = 2


SETTINGS = BeamSettings()


class Found(NamedTuple):
    """`runs` are by item, in the order of appending. They may break rules that the beam does not see."""

    runs: dict[int, Run] | None
    seconds: float


def likely_orders(packing: Packing) -> list[Order]:
    """By the first hold on a bottleneck, by leaving the first step, and by reaching the last."""
    p, shape = packing.arrays, packing.shape_of_hold
    demand = np.array([packing.demand.get(resource, -1) for resource in range(len(p.capacity))])
    is_longest = np.arange(len(shape)) == p.holds_from[shape]
    tight = np.flatnonzero(is_longest | (demand[p.resource] >= SETTINGS.bottleneck_share * demand.max(initial=0)))
    tight = tight[np.lexsort((p.start[tight], p.start_leg[tight], shape[tight]))]
    holding, places = np.unique(shape[tight], return_index=True)
    first = Order(blank(len(p.legs)), blank(len(p.legs)))
    first.leg[holding], first.offset[holding] = p.start_leg[tight[places]], p.start[tight[places]]
    orders = [
        first,
        Order(np.minimum(p.departure_leg, p.legs - 1), p.departure.copy()),
        Order(p.legs - 1, blank(len(p.legs))),
    ]
    for _, key in orders:  # A job's key comes as far ahead of its hold as any task's.
        for job in range(len(key) - (p.items - p.tasks), len(key)):
            alike = p.resource == p.resource[p.holds_from[job]]
            key[job] = -(p.start - key[packing.shape_of_hold])[alike].max()
    return orders


def provable_order(prices: Prices) -> Order | None:
    return next((order for order in likely_orders(prices.packing) if can_prove(prices, order)), None)


class Beam:
    """Looks for schedules that cost less than `cutoff`. It takes the tasks of each of the `queues` in that order."""

    def __init__(self, prices: Prices, cutoff: int, budget: Budget, queues: Sequence[list[int]] = ()) -> None:
        self.queues = queues
        self.prices, self.packing, self.p = prices, prices.packing, prices.packing.arrays
        p, scale = self.p, self.packing.typical_cost
        self.order = provable_order(prices) or likely_orders(self.packing)[0]
        self.grid = open_time(prices)
        units = units_of(prices, self.grid, self.order, (p.capacity <= SETTINGS.most_units) & ~line_resources(p))
        worth = self.grid.totals[units.resource, -1]
        compared = int((worth >= SETTINGS.compared_share * worth.max(initial=0)).sum())
        self.units = units._replace(compared=compared, most_alike=SETTINGS.most_alike)
        self.widest, self._shares = widest(p, units), self._width_shares()
        self._mean_share = float(self._shares.mean())

        many_routes = len(p.shape) > SETTINGS.routes_tried * len(p.group_resource)
        spare = min(cutoff - prices.value, scale * (SETTINGS.least_excess if many_routes else SETTINGS.most_excess))
        outlook = surveyed(prices, spare, spare, budget)
        self.release = self._ripe_keys(outlook, SETTINGS.ripe_excess * scale)
        self.outlook = self._ever_dearer(outlook, spare)
        self.ranked = np.lexsort((outlook.excess, p.group)).astype(np.int64)

    def _share_at(self, time: int) -> float:
        return float(self._shares[min(max(0, (time - self.grid.origin) // self.grid.step), self.grid.cells - 1)])

    def _width_shares(self) -> Floats:
        """By cell. A minute lost costs what the time ahead does, so that is where the width goes."""
        totals, cells = self.grid.totals.sum(axis=0), self.grid.cells
        ahead = np.minimum(
            np.arange(cells) + 1 + int(SETTINGS.look_ahead * self.packing.typical_hold / self.grid.step), cells
        )
        worth = totals[ahead] - totals[:-1]
        shares: Floats = np.maximum(SETTINGS.least_width, worth / max(worth.max(), 1e-9))
        return shares

    def _ripe_keys(self, outlook: Outlook, excess: float) -> Ints:
        """By item, the first key moment of a run with so little excess."""
        p, cheap = self.p, outlook.onward <= excess
        ripe = outlook.first + outlook.width * np.where(cheap.any(axis=1), cheap.argmax(axis=1), outlook.buckets)
        ahead = (busiest_start(p)[1] - self.order.offset[p.shape])[p.options_from[:-1]]
        keys: Ints = np.minimum.reduceat(ripe - ahead, p.groups_from[:-1])
        return keys

    def _ever_dearer(self, outlook: Outlook, unseen: float) -> Outlook:
        """Past its last cheap run, an item's excess is taken to grow with its dwell."""
        look_onward(outlook)
        slope = outlook.width * self.p.weight[self.packing.owner[self.p.options_from[:-1]]]
        seen = (outlook.onward < unseen).sum(axis=1)
        outlook.onward[:] += np.maximum(0, np.arange(outlook.buckets) - seen[:, None]) * slope[:, None]
        return outlook._replace(beyond=slope)

    def search(self, width: int, seconds: float, budget: Budget) -> Found:
        p, offer = self.p, _Offer(self)
        layers = Layers(
            self.prices, self.grid, self.units, min(round(width / self._mean_share), self.widest), seconds, budget, p
        )

        def push_children(state: int, work: int) -> float:
            shared = (p, self.grid, self.units, self.outlook, offer.menu, layers.states, layers.heap)
            return branch(*shared, state, layers.count, work)

        for _ in range(p.items):
            offer.renew(layers.states, layers.count)
            layers.grow(push_children, offer.slot_of, self._share_at(int(layers.states.now[0])))
            if not layers.count:
                break
        return Found(layers.cheapest_runs(), layers.seconds)


class _Offer:
    """Puts items on the menu as their time nears, and takes off those that every state has placed."""

    def __init__(self, beam: Beam) -> None:
        self.beam, p = beam, beam.p
        self.menu = Menu(
            slots=0,
            item=np.full(SLOTS, -1, np.int64),
            after_slot=blank(SLOTS),
            ranked=beam.ranked,
            tried=max(SETTINGS.routes_tried, SETTINGS.routes_in_all // p.items),
            least=beam.prices.least,
            kept=SETTINGS.routes_kept,
            best_score=np.zeros(SETTINGS.routes_kept),
            best_option=blank(SETTINGS.routes_kept),
        )
        # A batch that cannot wait inside mostly keeps its place on its line, though a line orders only entry.
        self.ahead = np.where(beam.order.leg[p.shape[p.options_from[p.groups_from[:-1]]]] == 0, p.ahead, -1)
        self.release, rank = beam.release.copy(), p.rank.copy()
        for queue in beam.queues if (p.ahead < 0).all() else ():
            self.ahead[queue[1:]], rank[queue] = queue[:-1], range(len(queue))
        followers = np.flatnonzero(self.ahead >= 0)
        for item in followers[np.argsort(-rank[followers], kind="stable")]:
            self.release[self.ahead[item]] = min(self.release[self.ahead[item]], self.release[item])
        self.waiting = np.lexsort((rank, self.release)).tolist()[::-1]
        self.slot_of = np.full(p.items + 1, -1, np.int64)

    def renew(self, states: States, count: int) -> None:
        items, by_all = self.menu.item, int(np.bitwise_and.reduce(states.done[:count]))
        states.done[:count] &= ~by_all
        while by_all:
            slot = by_all.bit_length() - 1
            self.slot_of[items[slot]], items[slot] = -1, -1
            by_all ^= 1 << slot
        soon = int(states.now[:count].max()) + self.beam.packing.typical_hold
        free = np.flatnonzero(items < 0).tolist()[::-1]
        unplaced = SLOTS - len(free) - int(states.done[0]).bit_count()
        while free and self.waiting and (unplaced < SETTINGS.fewest_open or self.release[self.waiting[-1]] <= soon):
            item, slot = self.waiting.pop(), free.pop()
            items[slot], self.slot_of[item] = item, slot
            unplaced += 1
        self.menu.after_slot[:] = self.slot_of[self.ahead[items]]
        self.menu = self.menu._replace(slots=int(np.flatnonzero(items >= 0).max(initial=-1)) + 1)
