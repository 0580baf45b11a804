"""Moves the prices uphill on the pool's runs alone, which takes a small part of the time of a sweep.

Each item spreads itself over its runs, favouring the cheap ones. That smooths the bound, so its gradient,
which is use less room, can be followed with momentum.
"""

from typing import NamedTuple

from yardcp.solver.bounds.sweep_kernel import ESCAPE, Grid, Pool
from yardcp.solver.problem.packed import Packed
from yardcp.solver.run.native import Floats, Ints, Kernel


class Links(NamedTuple):
    """For each run of the pool, the start and then the end of each hold: a row, and the part of that row before it."""

    first: Ints
    row: Ints
    part: Floats


class Rows(NamedTuple):
    """The cells whose prices may move. `ahead` is where momentum puts a price.

    `use`, and each run's `shares` of its item, are the last that were seen.
    """

    size: int
    price: Floats
    ahead: Floats
    room: Floats
    rate: Floats
    use: Floats
    totals: Floats
    shares: Floats


@Kernel
def link(p: Packed, g: Grid, pool: Pool, rank: Ints, links: Links) -> float:
    """`rank` counts, for each cell of the grid, the rows before it. Holds that touch no row are left out."""
    count = 0
    for run in range(p.items * pool.width):
        links.first[run] = count
        if pool.option[run] != ESCAPE:
            shape, at = p.shape[pool.option[run]], run * p.stride
            for hold in range(p.holds_from[shape], p.holds_from[shape + 1]):
                for side in range(2):
                    leg, offset = (p.end_leg[hold], p.end[hold]) if side else (p.start_leg[hold], p.start[hold])
                    since = min(max(pool.times[at + leg] + offset - g.origin, 0), g.cells * g.step)
                    cell = since if g.step == 1 else since // g.step
                    place = p.resource[hold] * (g.cells + 1) + cell
                    links.row[count + side] = rank[place]
                    links.part[count + side] = (rank[place + 1] - rank[place]) * (since - cell * g.step) / g.step
                if links.row[count] != links.row[count + 1] or links.part[count] != links.part[count + 1]:
                    count += 2
    links.first[p.items * pool.width] = count
    return count


def _spread(pool: Pool, links: Links, rows: Rows, item: int, softness: float) -> None:
    """Add the item's shares of its runs to the changes in `use`."""
    first, after, least, whole = item * pool.width, (item + 1) * pool.width, 1e300, 0.0
    for run in range(first, after):
        cost = pool.dwell[run]
        for at in range(links.first[run], links.first[run + 1], 2):
            start, end = links.row[at], links.row[at + 1]
            cost += rows.totals[end] - rows.totals[start]
            cost += links.part[at + 1] * rows.ahead[end] - links.part[at] * rows.ahead[start]
        rows.shares[run], least = cost, min(least, cost)
    for run in range(first, after):
        share = max(0.0, 1 - (rows.shares[run] - least) * (0.125 / softness))  # Its eighth power is nearly exp.
        share *= share
        share *= share
        rows.shares[run] = share * share
        whole += share * share
    for run in range(first, after):
        share = rows.shares[run] / whole if rows.shares[run] > 1e-4 else 0.0
        rows.shares[run] = share
        if share:
            for at in range(links.first[run], links.first[run + 1]):
                rows.use[links.row[at]] += share * (1 - links.part[at])
                rows.use[links.row[at] + 1] += share * links.part[at]
                share = -share


@Kernel
def climb(items: int, pool: Pool, links: Links, rows: Rows, softness: float, momentum: float, rounds: int) -> float:
    """With no rounds, this only measures `use`."""
    for _ in range(max(1, rounds)):
        total = 0.0
        for row in range(rows.size + 2):
            rows.totals[row], rows.use[row] = total, 0.0
            total += rows.ahead[row]
        for item in range(items):
            if pool.option[item * pool.width] != ESCAPE:
                _spread(pool, links, rows, item, softness)
        use = 0.0
        for row in range(rows.size):
            use += rows.use[row]
            rows.use[row] = use
        for row in range(rows.size if rounds else 0):
            excess = min(rows.use[row] - rows.room[row], 2 * rows.room[row] + 1)
            price = max(0.0, rows.ahead[row] + softness * rows.rate[row] * excess)
            rows.ahead[row], rows.price[row] = price + momentum * (price - rows.price[row]), price
    return 0.0
