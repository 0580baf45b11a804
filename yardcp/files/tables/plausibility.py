"""The last line of defence: values that were read without trouble, but are far out of line with the rest."""

import re
from collections import Counter
from collections.abc import Iterator
from difflib import SequenceMatcher
from itertools import combinations, pairwise
from statistics import median

from yardcp.files.tables import habits
from yardcp.files.tables.headers import HOUR_WORDS, is_plural
from yardcp.files.tables.ids import literal
from yardcp.files.tables.table import Table
from yardcp.files.tables.text import certain, folded, plain_words
from yardcp.files.times import OnDay
from yardcp.model.clock import BEFORE_START, DAY, Clock
from yardcp.model.errors import quoted
from yardcp.model.instance import Instance, clock_of
from yardcp.model.language import _

_FAR = 8  # Times the usual value. A slip of unit is at least tenfold, and real batches differ by much less.
_LEAST_TONNES = 200
_LONGEST_LULL = 2 * DAY
_LONE = 4 * 3600  # Seconds after the arrival before.
_MOST_IN_A_TRAIN = 20
_FEW_UNITS = 5  # Up to this, a number is more likely a time just after the start than an hour of the night.
_ID = re.compile(r"(\D*)(\d+)[a-zA-Z]?")
_MOST_PRODUCTS = 200  # They are compared in pairs.
_LIMITS = ("deadline", "due", "depart_at", "depart_after")

_Doubts = Iterator[tuple[int, str, str]]


def doubt_batches(table: Table, instance: Instance, *, is_template: bool) -> None:
    """In our own workbooks, the note on each header says what it means."""
    clock = clock_of(instance)
    found = (
        *_moments(instance, clock),
        *_unloading(table, instance, clock),
        *_sizes(instance),
        *_whole_hours(table),
        *_moved_to_next_day(table, instance, clock),
        *_limits_moved_to_next_day(table, instance, clock),
        *_near_products(table, instance),
        *(() if is_template else (*_meanings(table, instance), *_ids(table, instance))),
    )
    for index, field, cause in found:
        table.doubt(cause, index, field)


def doubt_closures(table: Table, instance: Instance) -> None:
    clock, arrivals = clock_of(instance), [batch.arrival for batch in instance.batches]
    for index, field, cause in _whole_hours(table):
        table.doubt(cause, index, field)
    reach = _FAR * _LONGEST_LULL // clock.unit_seconds
    for index, closure in enumerate(instance.closures if arrivals else ()):
        if closure.end is not None and closure.end * clock.unit_seconds < -BEFORE_START:
            table.doubt(_("this ends at {time}, long before the start", time=clock.moment(closure.end)), index, "end")
        elif closure.start > max(arrivals) + max(reach, max(arrivals) - min(arrivals)):
            table.doubt(
                _("this begins at {time}, long after the last arrival", time=clock.moment(closure.start)),
                index,
                "start",
            )


def _moments(instance: Instance, clock: Clock) -> _Doubts:
    batches, at, lull = instance.batches, clock.moment, _LONGEST_LULL // clock.unit_seconds
    order = sorted(range(len(batches)), key=lambda index: batches[index].arrival)
    gaps = [batches[after].arrival - batches[before].arrival for before, after in pairwise(order)]
    if gaps and (widest := max(gaps)) > max(lull, 2 * (sum(gaps) - widest)):
        split = gaps.index(widest) + 1
        for index in order[split:] if 2 * split >= len(order) else order[:split]:
            yield (
                index,
                "arrival",
                _(
                    "{batch} arrives at {time}, far from the other batches",
                    batch=batches[index].id,
                    time=at(batches[index].arrival),
                ),
            )
    elif order and clock.start and (batches[order[0]].arrival - instance.now) * clock.unit_seconds > DAY - BEFORE_START:
        yield (
            order[0],
            "arrival",
            _("the first batch arrives only at {time}, long after the start", time=at(batches[order[0]].arrival)),
        )
    for index, batch in enumerate(batches):
        if batch.arrival * clock.unit_seconds < -BEFORE_START and batch.at is None and batch.finished is None:
            yield (
                index,
                "arrival",
                _("{batch} arrives at {time}, long before the start", batch=batch.id, time=at(batch.arrival)),
            )
        for field in _LIMITS:
            if (time := getattr(batch, field)) is None:
                continue
            if time < batch.arrival and field != "depart_after":
                yield (
                    index,
                    field,
                    _("{time} is before its arrival, {arrival}", time=at(time), arrival=at(batch.arrival)),
                )
            elif time > batch.arrival + _FAR * lull + sum(gaps):
                yield index, field, _("{time} is weeks after its arrival", time=at(time))


def _whole_hours(table: Table) -> _Doubts:
    for place, column in table.columns.items():
        if column.holds != "time" or table.units[place]:
            continue
        cells = table.cells_of(place)
        texts = [re.sub(r"[.,]0+$", "", str(cell).strip()) for cell in cells]
        numbers = {index: int(text) for index, text in enumerate(texts) if re.fullmatch("[0-9]{1,9}", text)}
        hours = {index: number for index, number in numbers.items() if number <= 24}
        if 2 * len(hours) <= len(numbers):
            continue
        if HOUR_WORDS.isdisjoint(plain_words(table.headers[place])):
            hours = {index: hour for index, hour in hours.items() if _falls_in_the_shift(hour, table.clock)}
            is_telling = any(map(habits.is_clock_time, cells)) or min(numbers.values()) > _FEW_UNITS
            if len(hours) < len(numbers) or not is_telling:
                continue
        for index, hour in hours.items():
            cause = _(
                "{value} is read as that many time units from the start; if it is the time {time}, write it so",
                value=hour,
                time=f"{hour}:00",
            )
            yield index, column.field, cause


def _falls_in_the_shift(hour: int, clock: Clock) -> bool:
    return clock.start is not None and hour > 0 and (hour * 3600 - clock.start_seconds) % DAY <= DAY // 2


def _limits_moved_to_next_day(table: Table, instance: Instance, clock: Clock) -> _Doubts:
    """One that borrows the arrival's date follows the arrival, though it may be meant to come just before."""
    for field in _LIMITS if "arrival" in table.dates else ():
        for index, cell in enumerate(table.cells_of(table.place_of(field))):
            batch, is_borrowed = instance.batches[index], isinstance(cell, OnDay) and field not in table.dates
            if is_borrowed and (getattr(batch, field) - batch.arrival) * clock.unit_seconds > DAY - BEFORE_START:
                cause = _(
                    "this is read as {time}, long after the arrival; if it is before the arrival, give its date",
                    time=clock.moment(getattr(batch, field)),
                )
                yield index, field, cause


def _moved_to_next_day(table: Table, instance: Instance, clock: Clock) -> _Doubts:
    """A train that has waited since the morning looks like one that comes tomorrow, but for the hours between."""
    arrivals = [batch.arrival for batch in instance.batches]
    far = [index for index, arrival in enumerate(arrivals) if clock.is_far_into_next_day(arrival)]
    before = max((arrival for arrival in arrivals if not clock.is_far_into_next_day(arrival)), default=0)
    lulls = (later - earlier for earlier, later in pairwise([before, *sorted(arrivals[index] for index in far)]))
    if max(lulls, default=0) * clock.unit_seconds < _LONE:
        return
    cells = table.cells_of(table.place_of("arrival"))
    for index in far:
        if habits.is_time_of_day(certain(cells[index])) and arrivals[index] > (instance.shift_length or 0):
            cause = _(
                "{batch} is taken to arrive on the next day, at {time}, long after the others; "
                "if it came before the start, give its date or add +0d",
                batch=instance.batches[index].id,
                time=clock.show(arrivals[index]),
            )
            yield index, "arrival", cause


def _are_near(one: str, other: str) -> bool:
    """Grades such as `SF1` and `SF2`, `SFHG` and `SFLG`, or `Sinter A` and `Sinter B`, differ on purpose."""
    words, others = plain_words(one), plain_words(other)
    if len({re.sub(r"(?<!\d)0+(?=\d)", "", "".join(own)) for own in (words, others)}) == 1:
        return True
    differing = [pair for pair in zip(words, others, strict=False) if pair[0] != pair[1]]
    return len(words) == len(others) and all(
        word.isalpha()
        and rival.isalpha()
        and len(word + rival) > (8 if one.isupper() and other.isupper() else 6)
        and SequenceMatcher(None, word, rival).ratio() > 0.7
        for word, rival in differing
    )


def _near_products(table: Table, instance: Instance) -> _Doubts:
    """But for those in quotes, which are meant exactly."""
    cells = table.cells_of(table.place_of("product"))
    products = [
        batch.product if literal(str(cell)) is None else None
        for batch, cell in zip(instance.batches, cells, strict=False)
    ]
    usual = [name for name, _count in Counter(filter(None, products)).most_common(_MOST_PRODUCTS)]
    for commoner, rarer in combinations(usual, 2):
        if _are_near(commoner, rarer):
            cause = _(
                "{one} is read as another product than {other}; if it is the same, spell it so",
                one=quoted(rarer),
                other=quoted(commoner),
            )
            yield products.index(rarer), "product", cause


def _is_a_list(name: str) -> bool:
    """`L1/L2`, `A1, B2`, `L1 a L3` and `101/2`, but not `12/2026`, `M10-3` or `A1 B2`."""
    first, *rest = re.split(r"(?i)(\s*[/,;+&]\s*|\s+(?:e|and|a|to)\s+|(?<=\d)\s+|(?<=\d)-(?=[^\W\d]))", name)
    head = _ID.fullmatch(first)

    def follows(gap: str, part: str) -> bool:
        other = _ID.fullmatch(part)
        if head is None or other is None:
            return False
        if other[1]:
            return other[1] == head[1] or (bool(head[1]) and gap.strip() not in ("", "-"))
        return 0 < int(other[2]) - int(head[2][-len(other[2]) :]) <= 3

    return bool(rest) and all(map(follows, rest[::2], rest[1::2]))


def _ids(table: Table, instance: Instance) -> _Doubts:
    names, header = [batch.id for batch in instance.batches], table.title_of("id")
    are_counts = all(re.fullmatch("[0-9]{1,2}", name) and int(name) <= _MOST_IN_A_TRAIN for name in names)
    says_count = not {"qtd", "qtde", "quantidade", "count"}.isdisjoint(plain_words(header))
    may_be_counts = are_counts and (table.has_unknown_columns or sorted(names, key=int) != names)
    if names and (says_count or (is_plural(header) and may_be_counts)):
        cause = _(
            "{header} is read as the batch's name; if it is a count, give each batch a row", header=quoted(header)
        )
        yield 0, "id", cause
    for index, name in enumerate(names):
        if _is_a_list(name):
            yield index, "id", _("{name} is read as one batch; if it is several, give each a row", name=quoted(name))


def _unloading(table: Table, instance: Instance, clock: Clock) -> _Doubts:
    usual = {one.id: one.duration for one in instance.yard.resources if one.kind == "dumper" and one.duration}
    field = "unload" if table.title_of("unload") else "durations"
    own = {
        index: [(time, usual[name]) for name, time in b.durations.items() if name in usual]
        for index, b in enumerate(instance.batches)
    }
    own = {index: times for index, times in own.items() if times}
    until = [
        (times[0][0] * clock.unit_seconds - clock.start_seconds - instance.batches[index].arrival * clock.unit_seconds)
        % DAY
        for index, times in own.items()
    ]
    could_be_clocks = clock.start is not None and field == "unload" and bool(until) and max(until) < BEFORE_START / 2
    for index, times in own.items():
        facts = {"span": clock.span(times[0][0]), "usual": clock.span(times[0][1])}
        if could_be_clocks and min(time / normal for time, normal in times) > 2:
            yield (
                index,
                field,
                _(
                    "this is read as {span} of unloading, against the usual {usual}; it looks like a time of day",
                    **facts,
                ),
            )
        elif all(not 1 / _FAR < time / normal < _FAR for time, normal in times):
            yield index, field, _("this is read as {span} of unloading, against the usual {usual}", **facts)


def _sizes(instance: Instance) -> _Doubts:
    for field, far in (("length", _FAR), ("weight", 100 * _FAR)):
        values = {index: value for index, batch in enumerate(instance.batches) if (value := getattr(batch, field))}
        usual = median(values.values()) if len(values) > 2 else 0
        for index, value in values.items():
            if usual and not 1 / far < value / usual < far:
                yield index, field, _("{value} is far from the usual {usual}", value=value, usual=round(usual))


def _meanings(table: Table, instance: Instance) -> _Doubts:
    """Headers that mean something else to a planner."""
    weights, header = [batch.weight for batch in instance.batches], table.title_of("weight")
    if header and weights and median(weights) >= _LEAST_TONNES:
        yield (
            0,
            "weight",
            _(
                "{header} is read as how many times a batch's dwell counts; if it is a mass, rename the column",
                header=header,
            ),
        )
    elif folded(header) in ("prioridade", "priority") and len(ranks := set(weights)) > 1:
        is_ladder = ranks == set(range(1, len(ranks) + 1))
        if (is_ladder or len(ranks) > 2) if len(ranks) == len(weights) else (is_ladder and len(ranks) > 2):
            cause = _(
                "{header} is read as a weight, so that larger numbers go first; if it is a ranking, reverse it. "
                "Head it `weight` to confirm",
                header=header,
            )
            yield 0, "weight", cause
    starts = {folded(route.steps[0].resource) for route in instance.yard.all_routes()}
    lines = {index: batch.line for index, batch in enumerate(instance.batches) if batch.line}
    if (
        folded(header := table.title_of("line")) in ("linha", "line")
        and lines
        and all(folded(line) in starts for line in lines.values())
    ):
        cause = _(
            "{header} is read as the line on which batches queue to enter, but it names parking tracks; for those, "
            "head it `parking`",
            header=header,
        )
        yield min(lines), "line", cause
