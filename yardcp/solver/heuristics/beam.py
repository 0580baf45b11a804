"""Turn prices into a schedule, by beam search.

Items are appended in the order in which they reach a bottleneck. A partial schedule is judged by its own
cost plus the price bound on what remains, so wasting dear time now counts against it at once. If nothing is
dropped for lack of room, and every resource must see the items in that one order, the search is also a proof.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from yardcp.solver.bounds.implied import FAR
from yardcp.solver.bounds.prices import Prices, in_slices, new_sheet
from yardcp.solver.bounds.sweep_kernel import BARRED, Outlook, survey
from yardcp.solver.heuristics import beam_kernel as kernel
from yardcp.solver.heuristics.beam_kernel import MOST_OPEN, Heap, Menu, States, Units
from yardcp.solver.problem.data import LATEST, Run
from yardcp.solver.run.budget import Budget
from yardcp.solver.run.native import Floats, Ints, blank, ints


@dataclass(frozen=True)
class BeamSettings:
    """Excess is in units of a typical hold times a typical weight."""

    first_width: int = 8
    growth: int = 8  # The most that one beam is wider than the last, since a narrow one often suffices.
    proof_widths: int = 30  # A proof gives up as soon as it overflows, so it can be offered far more room.
    polish_share: float = 0.3  # Annealing after a beam, which mends broken lines and finds the rarer routes.
    most_units: int = 8  # A resource with more room than this is seldom full, and is only charged for.
    bottleneck_share: float = 0.2  # Of the demand for the busiest resource.
    compared_share: float = 0.5  # Of the worth of the dearest. Comparing more keeps more states that are nearly alike.
    ripe_excess: float = 1.0  # An item is on offer from when its excess can be this low.
    most_excess: float = 30.0  # A beam that falls behind the prices in a long queue needs to see this far...
    least_excess: float = 3.0  # ...but with more routes than `routes_tried`, it takes too long to look past this.
    fewest_open: int = 8
    routes_tried: int = 24  # For each item and bottleneck; annealing finds the rarer ones.
    routes_in_all: int = 1500  # A short shift can afford more for each item.
    routes_kept: int = 2
    children: int = 3  # For each state kept, since most turn out to be dominated.
    buckets_per_hold: int = 30  # Coarser buckets make noise that the beam mistakes for gain.
    most_buckets: int = 15_000_000  # In all; 8 bytes each.
    most_history: int = 12_000_000  # Numbers kept for tracing the best state back.
    work_per_second: float = 2e8  # On the machine of docs/benchmarks.md.
    slice_work: int = 3_000_000  # About 10 ms, so that a stop is answered promptly.


SETTINGS = BeamSettings()


class Found(NamedTuple):
    """`runs` are by item, in the order of appending. They may break rules that the beam does not see."""

    runs: dict[int, Run] | None
    bound: int
    seconds: float


class Beam:
    """Looks for schedules that cost less than `cutoff`."""

    def __init__(self, prices: Prices, cutoff: int, budget: Budget) -> None:
        self.prices, self.packing, self.p = prices, prices.packing, prices.packing.arrays
        p = self.p
        self.scale = self.packing.typical_hold * self.packing.typical_weight
        self.shape_of_hold = np.repeat(np.arange(len(p.legs)), np.diff(p.holds_from))
        self.tracked = p.capacity <= SETTINGS.most_units
        self.tracked[p.resource[p.end - p.start > FAR // 2]] = False
        self.grid = prices.grid._replace(totals=self._worth_of_open_time())
        keys = self._keys()
        ordering = next((key for key in keys if self._has_one_order(*key)), None)
        self.key_leg, self.key = ordering or keys[0]
        self.can_prove = p.items <= MOST_OPEN and ordering is not None
        spare = cutoff - prices.value + prices.margin
        many_routes = len(p.shape) > SETTINGS.routes_tried * len(p.group_resource)
        far = self.scale * (SETTINGS.least_excess if many_routes else SETTINGS.most_excess)
        self.outlook = self._look_ahead(spare if self.can_prove else min(spare, far), budget)
        self.ranked = np.lexsort((self.outlook.excess, p.group)).astype(np.int64)

    def _worth_of_open_time(self) -> Floats:
        """No run is charged for a cell that a closure covers, unless it is a job; so that cell's price is no loss."""
        p, (origin, step, cells, totals) = self.p, self.prices.grid
        price, problem = np.diff(totals, axis=1, prepend=0), self.packing.problem
        for resource in set(range(len(p.capacity))) - {job.resource for job in problem.jobs}:
            for closure in range(p.closed_from[resource], p.closed_from[resource + 1]):
                first, after = -((origin - p.closed_start[closure]) // step), (p.closed_end[closure] - origin) // step
                price[resource, 1 + min(max(first, 0), cells) : 1 + min(max(after, 0), cells)] = 0
        return np.cumsum(price, axis=1)

    def _keys(self) -> list[tuple[Ints, Ints]]:
        """Moments to order by: the first hold on a bottleneck, leaving the first step, and reaching the last."""
        p, demand = self.p, self.packing.demand
        least = SETTINGS.bottleneck_share * max(demand.values(), default=0)
        firsts = [
            min(
                [
                    (h.start_leg, h.start)
                    for h in shape.holds
                    if demand.get(h.resource, -1) >= least or h is shape.holds[0]
                ],
                default=(0, 0),
            )
            for shape in self.packing.shapes
        ]
        keys = [
            (ints(leg for leg, _ in firsts), ints(offset for _, offset in firsts)),
            (np.minimum(p.departure_leg, p.legs - 1), p.departure.copy()),
            (p.legs - 1, blank(len(p.legs))),
        ]
        for _, key in keys:  # A job's key comes as far ahead of its hold as any task's.
            for shape in range(len(key) - (p.items - p.tasks), len(key)):
                alike = p.resource == p.resource[p.holds_from[shape]]
                key[shape] = -(p.start - key[self.shape_of_hold])[alike].max()
        return keys

    def _has_one_order(self, key_leg: Ints, key: Ints) -> bool:
        """True if on each resource every hold covers the moment that is some fixed time after its key."""
        p, shape = self.p, self.shape_of_hold
        unload = np.full(len(p.legs), LATEST)
        np.minimum.at(unload, p.shape, p.unload)
        start, end = p.start - key[shape], p.end - key[shape] + (p.end_leg == p.legs[shape]) * unload[shape]
        spans_key = (p.start_leg <= key_leg[shape]) & (key_leg[shape] <= p.end_leg)
        if not (self.tracked[p.resource] & spans_key).all():
            return False
        for resource in np.setdiff1d(p.resource, self.packing.problem.echoes):
            own = p.resource == resource
            if start[own].max() >= end[own].min():
                return False
            # With room for several, the first unit is right only if holds start in the order of their keys.
            in_step = (p.start_leg[own] == key_leg[shape[own]]).all() and np.ptp(start[own]) == 0
            if p.capacity[resource] > 1 and not in_step:
                return False
        return True

    def _units(self, exact: bool) -> Units:
        p, shape = self.p, self.shape_of_hold
        lag = np.full(len(p.capacity), LATEST)
        np.minimum.at(lag, p.resource, np.where(p.start_leg >= self.key_leg[shape], p.start - self.key[shape], -LATEST))
        worth = self.grid.totals[:, -1]
        used = [r for r in np.argsort(-worth, kind="stable").tolist() if self.tracked[r] and lag[r] < LATEST]
        resource = np.repeat(used, p.capacity[used]).astype(np.int64)
        first = np.full(len(p.capacity), -1, np.int64)
        first[used] = np.cumsum(p.capacity[used]) - p.capacity[used]
        telling = (worth[resource] >= SETTINGS.compared_share * worth[resource].max(initial=0)).sum()
        compared, priced = len(resource) if exact else int(telling), int((worth[resource] > 0).sum())
        return Units(len(resource), compared, priced, first, resource, lag[resource], self.key_leg, self.key)

    def _look_ahead(self, spare: float, budget: Budget) -> Outlook:
        p, prices, packing = self.p, self.prices, self.packing
        hold = np.maximum(p.busiest[p.shape], 0)
        starts = p.earliest[p.limits + p.start_leg[hold]] + p.start[hold] if len(p.start) else p.earliest[p.limits]
        first = np.minimum.reduceat(starts, p.options_from[:-1])
        item = packing.owner[p.options_from[:-1]]
        reach = (prices.least[item] + spare) / np.maximum(p.weight[item], 1e-9) - (first - p.arrival[item])
        reach = np.clip(reach, 1, np.maximum(1, prices.grid.origin + prices.grid.cells * prices.grid.step - first))
        wanted = reach.max() * SETTINGS.buckets_per_hold / packing.typical_hold
        buckets = 2 + int(min(wanted, reach.max(), SETTINGS.most_buckets / len(first)))
        width = np.maximum(np.ceil(reach / buckets), prices.grid.step // 4).astype(np.int64)
        # What was not surveyed costs more than `spare`, which in a proof is too much.
        unseen = BARRED if self.can_prove else spare
        outlook = Outlook(
            buckets,
            first,
            width,
            np.full((len(first), buckets), unseen),
            width * p.weight[item] * (not self.can_prove),
            np.full(len(p.shape), unseen),
        )
        sheet = new_sheet(p, prices.sheet_size)
        in_slices(
            sheet,
            p.items,
            lambda n, work: survey(p, prices.grid, sheet, prices.least, spare, blank(2), outlook, n, work),
            budget,
        )
        cheap = outlook.onward <= SETTINGS.ripe_excess * self.scale
        ripe = first + width * np.where(cheap.any(axis=1), cheap.argmax(axis=1), buckets)
        ahead = (p.start[hold] - self.key[p.shape])[p.options_from[:-1]] if len(p.start) else 0
        self.release = np.minimum.reduceat(ripe - ahead, p.groups_from[:-1])
        outlook.onward[:] = np.minimum.accumulate(outlook.onward[:, ::-1], axis=1)[:, ::-1]
        if not self.can_prove:  # Past its last cheap run, an item only gets dearer.
            seen = (outlook.onward < unseen).sum(axis=1)
            outlook.onward[:] += np.maximum(0, np.arange(buckets) - seen[:, None]) * (width * p.weight[item])[:, None]
        return outlook

    def widest(self) -> int:
        return SETTINGS.most_history // (self.p.items * (2 + self.p.stride) + 2 * len(self.p.capacity))

    def search(self, width: int, cutoff: int, budget: Budget, *, exact: bool = False) -> Found:
        p, units, least = self.p, self._units(exact), self.prices.least
        base = float(least.sum() - self.grid.totals[units.resource, -1].sum() - self.prices.worth[~self.tracked].sum())
        slack = 2 * self.prices.margin
        menu = Menu(
            0,
            np.full(MOST_OPEN, -1, np.int64),
            blank(MOST_OPEN),
            self.ranked,
            len(p.shape) if exact else max(SETTINGS.routes_tried, SETTINGS.routes_in_all // p.items),
            0 if exact else SETTINGS.routes_kept,
            least,
        )
        room = SETTINGS.children * width + 8
        heap = Heap(
            room,
            len(p.shape),
            np.zeros(room),
            blank(room),
            blank(3),
            blank(p.stride),
            blank(units.size),
            np.zeros(MOST_OPEN),
            np.zeros(menu.kept),
            blank(menu.kept),
            blank(room),
            blank(width),
        )
        states, new = (
            States(
                np.full(width * units.size, -LATEST),
                np.full(width, -LATEST),
                blank(width),
                np.zeros(width),
                blank(width),
                blank(width),
                blank(width * p.stride),
            )
            for _ in range(2)
        )
        offer, count, history, allowed = _Offer(self, menu, exact), 1, [], budget.remaining()
        bar = cutoff - 1 - base + slack if exact else math.inf
        for depth in range(p.items):
            if not exact and budget.remaining() < 0.7 * allowed * (
                1 - depth / p.items
            ):  # Better a narrow beam than none.
                width = max(2, width * 9 // 10)
                heap = heap._replace(room=SETTINGS.children * width + 8)
            menu, state = offer.renewed(states, count), 0
            while state < count:
                budget.require_time()
                work = int(heap.counters[kernel.WORK]) + SETTINGS.slice_work
                state = int(
                    kernel.branch(p, self.grid, units, self.outlook, menu, states, heap, bar, state, count, work)
                )
            count = int(
                kernel.select(p, self.grid, units, menu, states, new, heap, self.packing.owner, offer.slot_of, width)
            )
            states, new = new, states
            history.append(
                (states.parent[:count].copy(), states.option[:count].copy(), states.times[: count * p.stride].copy())
            )
            if not count or (exact and heap.counters[kernel.DROPPED]):
                break
        seconds = float(heap.counters[kernel.WORK]) / SETTINGS.work_per_second
        proved = exact and not heap.counters[kernel.DROPPED]
        if not count or len(history) < p.items:
            return Found(None, cutoff if proved else 0, seconds)
        runs = self._traced(history, int(states.cost[:count].argmin()))
        cost = sum(self.packing.problem.tasks[item].cost(run.times[-1]) for item, run in runs.items() if item < p.tasks)
        return Found(runs, min(cost, cutoff) if proved and slack < 0.1 else 0, seconds)

    def _traced(self, history: list[tuple[Ints, Ints, Ints]], state: int) -> dict[int, Run]:
        p, runs = self.p, {}
        for parents, options, times in reversed(history):
            option = options[state]
            own = times[state * p.stride : state * p.stride + p.legs[p.shape[option]] + 1]
            runs[int(self.packing.owner[option])] = Run(int(self.packing.route[option]), tuple(own.tolist()))
            state = parents[state]
        return dict(reversed(runs.items()))


class _Offer:
    """Puts items on the menu as their time nears, and takes off those that every state has placed."""

    def __init__(self, beam: Beam, menu: Menu, exact: bool) -> None:
        self.beam, self.menu, self.exact, p = beam, menu, exact, beam.p
        # A batch that cannot wait inside mostly keeps its place on its line. That is a guess: a line orders only entry.
        keeps_place = beam.key_leg[p.shape[p.options_from[p.groups_from[:-1]]]] == 0
        self.ahead = np.where(keeps_place & (not exact), p.ahead, -1)
        self.release = beam.release.copy()
        for item in np.argsort(-p.rank, kind="stable")[: (self.ahead >= 0).sum() and None]:
            if self.ahead[item] >= 0:
                self.release[self.ahead[item]] = min(self.release[self.ahead[item]], self.release[item])
        self.waiting = np.lexsort((p.rank, self.release)).tolist()[::-1]
        self.slot_of = np.full(p.items + 1, -1, np.int64)

    def renewed(self, states: States, count: int) -> Menu:
        items, by_all = self.menu.item, int(np.bitwise_and.reduce(states.done[:count]))
        states.done[:count] &= ~by_all
        while by_all:
            slot = by_all.bit_length() - 1
            self.slot_of[items[slot]], items[slot], by_all = -1, -1, by_all ^ 1 << slot
        soon = int(states.now[:count].max()) + self.beam.packing.typical_hold
        free = np.flatnonzero(items < 0).tolist()[::-1]
        unplaced = MOST_OPEN - len(free) - int(states.done[0]).bit_count()
        while (
            free
            and self.waiting
            and (self.exact or unplaced < SETTINGS.fewest_open or self.release[self.waiting[-1]] <= soon)
        ):
            item, slot, unplaced = self.waiting.pop(), free.pop(), unplaced + 1
            items[slot], self.slot_of[item] = item, slot
        self.menu.after_slot[:] = self.slot_of[self.ahead[items]]
        return self.menu._replace(slots=int(np.flatnonzero(items >= 0).max(initial=-1)) + 1)
