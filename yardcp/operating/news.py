"""News: items that each add, correct or take back a fact about a batch, a train or a closure."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple, TypeVar

from yardcp.model import limits
from yardcp.model.errors import InputError, InputProblem, quoted, suggestion
from yardcp.model.instance import Batch, Closure, clock_of
from yardcp.model.language import _, number
from yardcp.model.plan import Position
from yardcp.model.positions import NOWHERE, placed, position_of
from yardcp.model.values import as_text, as_whole
from yardcp.operating.dispatch import Dispatch, Remark
from yardcp.operating.follower import work_after
from yardcp.operating.log import expected_finish, last_report, latest_orders, with_name_freed, with_row_gone
from yardcp.operating.pulling_off import (
    DERIVED_FOR_THE_REST,
    SHARED_WITH_THE_REST,
    TAKEN_OVER_BY_THE_REST,
    durations_of_the_rest,
)

News = Sequence[Mapping[str, Any]]
Fields = Mapping[str, Any]
Fact = TypeVar("Fact", Batch, Closure)
Source = Literal["dispatcher", "list", "old store"]
"""Only a dispatcher takes back an earlier report by clearing it. A list clears one when the batch has moved on."""

PINS = ("dumpers", "routes", "depart_at")
"""The limits that a dispatcher may set for a while, and then release."""

_VERBS = {
    "batch": ("set", "cancel", "absent", "pull_off"),
    "train": ("set", "cancel", "absent"),
    "closure": ("set", "cancel"),
}


class Item(NamedTuple):
    """One item of news, as in `{"batch": "L1", "cancel": true}`."""

    kind: str
    name: str
    verb: str
    value: Any


def read_item(item: object) -> Item:
    for kind, verbs in _VERBS.items() if isinstance(item, Mapping) else ():
        assert isinstance(item, Mapping)
        for verb in (verb for verb in verbs if set(item) == {kind, verb}):
            name, value = as_text(item[kind]), item[verb]
            is_well_formed = isinstance(value, Mapping) if verb == "set" else value is True or verb == "pull_off"
            if is_well_formed and 0 < len(name) <= limits.TEXT_LENGTH:
                return Item(kind, name, verb, value)
    raise ValueError(
        _(
            'each item names a "batch", a "train" or a "closure", and has either "set" with fields or "cancel": true; '
            'a batch or a train may have "absent": true instead, and a batch "pull_off" with a time'
        )
    )


def told(dispatch: Dispatch, news: News, now: int, source: Source = "dispatcher") -> Dispatch:
    """With the news, which is of the time `now`. Whether the facts then make sense is for `require_sound` to say."""
    if isinstance(news, str | Mapping) or not isinstance(news, Sequence):
        raise InputError(_("the news must be a list"))
    if len(news) > limits.NEWS_ITEMS:
        raise InputError(_("the news has more items than the limit of {limit}", limit=number(limits.NEWS_ITEMS)))
    editor = Editor(dispatch, now, source)
    for index, item in enumerate(news):
        try:
            editor.apply(read_item(item))
        except ValueError as error:
            raise InputError([InputProblem(str(error), ("news", index))]) from None
    editor.forget_pull_offs_that_did_not_happen()
    return editor.result()


def is_a_new_batch(dispatch: Dispatch, name: str, arrival: int, *, from_a_list: bool) -> bool:
    """Whether an arrival is that of a new batch with an old one's name, rather than a correction.

    The old one must have finished by then, and be of an earlier shift or no longer listed. In a whole list, it is
    enough that it arrived in an earlier shift.
    """
    finish, old = expected_finish(dispatch.log, name), dispatch.batches.get(name)
    if finish is None or arrival < finish or finish > dispatch.now:
        return False
    return old is None or (dispatch.has_handed_over and (finish <= 0 or (from_a_list and old.arrival < 0)))


class Editor:
    """Applies items in turn to its own copy of a dispatch. A later item may complete an earlier one."""

    def __init__(self, dispatch: Dispatch, now: int, source: Source = "dispatcher") -> None:
        copies = {name: dict(value) for name, value in dispatch if isinstance(value, dict)}
        self._own = dispatch.model_copy(update=copies | {"now": now, "needs_a_plan": True})
        self._before, self._now, self._source = dispatch, now, source
        self._incomplete: dict[tuple[str, str], tuple[Fields, InputError]] = {}

    def result(self) -> Dispatch:
        if self._incomplete:
            errors = ((key, problem) for key, (_data, error) in self._incomplete.items() for problem in error.problems)
            raise InputError(InputProblem(problem.cause, (*key, *problem.location)) for key, problem in errors)
        return self._own

    def _change(self, **changes: Any) -> None:
        self._own = self._own.model_copy(update=changes)

    def _change_log(self, **changes: Any) -> None:
        self._change(log=self._own.log.model_copy(update=changes))

    def remark(self, remark: Remark, name: str) -> None:
        self._change(remarks=tuple(dict.fromkeys((*self._own.remarks, (remark, name)))))

    def apply(self, item: Item) -> None:
        self._change(has_unissued_news=True)
        allowed = (Closure if item.kind == "closure" else Batch).model_fields
        for field in (field for field in item.value if field not in allowed) if item.verb == "set" else ():
            raise ValueError(_("unknown field {name}{hint}", name=quoted(field), hint=suggestion(field, allowed)))
        if item.kind == "closure":
            self._apply_to_closure(item)
        elif item.kind == "train":
            for one in self._for_each_batch(item):
                self._apply_to_batch(one)
        else:
            if item.verb == "set":
                self._make_way_if_new(item.name, item.value.get("arrival"))
            self._apply_to_batch(item)

    def _apply_to_batch(self, item: Item) -> None:
        if item.verb == "set":
            self._set(item.name, item.value)
        elif item.verb == "pull_off":
            self._pull_off(item.name, as_whole(item.value))
        else:
            self._remove(item.name, never_came=item.verb == "absent")

    def _make_way_if_new(self, name: str, arrival: object) -> None:
        with suppress(ValueError):  # Whatever is wrong with the arrival is reported when it is set.
            if is_a_new_batch(self._own, name, as_whole(arrival), from_a_list=self._source == "list"):
                self.free_name(name)
                self.remark("new", name)

    def _unknown(self, name: str, known: Sequence[str], message: str) -> ValueError:
        hint = suggestion(name, known)
        if not hint and self._own.log.settled is not None:
            hint = _("; news may reach only 24 hours back")
        return ValueError(message + hint)

    def _validated(self, kind: type[Fact], name: str, before: Fields, fields: Fields) -> Fact | None:
        """None if it is not whole yet."""
        key = "batches" if kind is Batch else "closures", name
        data = {**(self._incomplete.pop(key)[0] if key in self._incomplete else before), **fields}
        try:
            return kind(**{field: value for field, value in data.items() if value is not None})
        except InputError as error:
            self._incomplete[key] = data, error
            return None

    def _apply_to_closure(self, item: Item) -> None:
        closures, name = self._own.closures, self._own.closure_called(item.name) or item.name
        if item.verb == "set":
            old = closures.get(name)
            if old and old.duration and "duration" not in item.value and old == self._before.closures.get(name):
                old = self._before.closures_as_shown()[name]
            if closure := self._validated(Closure, name, dict(old or ()), item.value):
                self._own.named_by_news.update({} if name in closures else {name: None})
                closures[name] = closure
        elif self._incomplete.pop(("closures", name), None) or name in closures:
            closures.pop(name, None)
            self._own.named_by_news.pop(name, None)
        else:
            raise self._unknown(name, list(closures), _("there is no {name} to cancel", name=quoted(name)))

    def _for_each_batch(self, item: Item) -> Iterator[Item]:
        """A train's arrival is that of its first batch, and the others move by as much."""
        batches, rests = self._own.batches, set(self._own.rests.values())
        own = self._own.batches_of(item.name)
        if not own:
            trains = [batch.train for batch in batches.values() if batch.train]
            raise self._unknown(item.name, trains, _("no batch is of a train {name}", name=quoted(item.name)))
        first = min(batch.arrival for batch in own)
        for batch in (batch for batch in own if batch.id in self._own.batches):
            value = item.value
            if item.verb == "set" and value.get("arrival") is not None:
                value = {**value, "arrival": batch.arrival + as_whole(value["arrival"]) - first}
            if item.verb == "set" and batch.id in rests:
                value = {field: given for field, given in value.items() if field not in DERIVED_FOR_THE_REST}
            yield Item("batch", batch.id, item.verb, value)

    def _set(self, name: str, fields: Fields) -> None:
        if str(fields.get("id", name)) != name:
            raise ValueError(_("a batch's id cannot be changed; cancel it, and add another"))
        is_known = name in self._own.batches or ("batches", name) in self._incomplete
        if not (is_known or "arrival" in fields or self._own.log.settled is None):
            raise self._unknown(name, list(self._own.batches), _("there is no batch {name}", name=quoted(name)))
        fields = self._passed_on_to_the_rest(name, fields)
        old, report = self._own.batches.get(name), self._report_to_correct(name, fields)
        position = position_of(report) if report else NOWHERE
        is_moved = fields.get("finished") is not None or ("at" in fields and (fields["at"] or position["at"]))
        kept = NOWHERE if is_moved else position
        if (new := self._validated(Batch, name, {**dict(old or ()), **kept, "id": name}, fields)) is None:
            return
        if position_of(new) != position:
            self._report(new, correcting=report)
        came_that_way = not new.at or any(
            new.place_on(route) is not None for route in self._own.setting.yard.all_routes()
        )
        self._own.batches[name] = new = placed(new, past=new.past if came_that_way else ())
        self._note_pin(old, new, fields)
        if old is None:
            self._own.added.update({} if self._source == "list" else {name: new})
            self._change_log(gone=tuple(batch for batch in self._own.log.gone if batch.id != name))
            self._own.added_in_shift[name] = self._own.shift_number

    def _report_to_correct(self, name: str, fields: Fields) -> Position | None:
        """The last one, if it still holds or the fields take it back. A finish holds for good, but a place does not."""
        report = last_report(self._own.log, name)
        given = [fields[field] for field in NOWHERE.keys() & fields.keys() - {"finished"}]
        is_cleared = bool(given) and all(value is None for value in (*given, fields.get("finished")))
        if report and (report.finished is not None or report.now == self._now):
            return report
        return report if is_cleared and self._source == "dispatcher" else None

    def _report(self, batch: Batch, correcting: Position | None) -> None:
        reports = [report for report in self._own.log.reports if report is not correcting]
        position = position_of(batch)
        if position["at"] is None and position["finished"] is None and position != NOWHERE:
            position["at"] = self._handed_over_on(batch.id)
        if position != NOWHERE:
            now = correcting.now if correcting and correcting.at else self._now
            reports.append(Position(batch=batch.id, now=now, **position))
        self._change_log(reports=tuple(reports))

    def _handed_over_on(self, name: str) -> str | None:
        """At the very start of a shift, its instance has each batch's place, so news need not repeat that."""
        order = latest_orders(self._own.log).get(name) if self._own.has_handed_over and self._now == 0 else None
        return next((step.resource for step in order.steps if step.enter < 0 <= step.leave), None) if order else None

    def _note_pin(self, old: Batch | None, new: Batch, fields: Fields) -> None:
        """A limit that comes with the batch, in a list, or with the port's call is its own, and no pin."""
        unpinned = self._own.unpinned.pop(new.id, old or new)
        if self._source == "list" or "depart_after" in fields:
            unpinned = unpinned.model_copy(update={field: getattr(new, field) for field in PINS if field in fields})
        if any(getattr(unpinned, field) != getattr(new, field) for field in PINS):
            self._own.unpinned[new.id] = unpinned

    def free_name(self, name: str) -> None:
        """The batch that has the name goes on under another."""
        own = self._own
        log, other = with_name_freed(own.log, name, own.batches)
        renamed = (one.replace(id=other) if one.id == name else one for one in own.batches.values())
        batches = {one.id: one for one in renamed}
        own.added_in_shift[other] = own.added_in_shift.pop(name, own.first_shift)
        own.unpinned.pop(name, None)
        rests = {parent: rest for parent, rest in own.rests.items() if name not in (parent, rest)}
        self._change(log=log, batches=batches, rests=rests, first_names=own.first_names | {other: name})

    def _remove(self, name: str, *, never_came: bool) -> None:
        """Its orders stay in the log, in case this is taken back. A rest gives back what it took over."""
        own = self._own
        is_known = name in own.batches or (never_came and any(batch.id == name for batch in own.log.gone))
        if not (self._incomplete.pop(("batches", name), None) or is_known):
            raise self._unknown(name, list(own.batches), _("there is no {name} to cancel", name=quoted(name)))
        if never_came and name in own.rests:
            self._remove(own.rests[name], never_came=True)
        own, log = self._own, self._own.log
        batch = own.batches.pop(name, None)
        own.unpinned.pop(name, None)
        for parent in (parent for parent, rest in own.rests.items() if rest == name and batch):
            taken_over = {field: getattr(batch, field) for field in TAKEN_OVER_BY_THE_REST}
            own.batches[parent] = own.batches[parent].replace(**taken_over)
        self._change(rests={parent: rest for parent, rest in own.rests.items() if name not in (parent, rest)})
        if never_came:
            reports = tuple(report for report in log.reports if report.batch != name)
            self._change_log(reports=reports, gone=tuple(one for one in log.gone if one.id != name))
        elif batch:
            self._change(log=with_row_gone(log, batch, self._now))

    def _passed_on_to_the_rest(self, name: str, fields: Fields) -> Fields:
        """What is left for a batch itself, if it has been pulled off. What is typed for a rest is no longer derived."""
        if name in self._own.rests.values() and not fields.keys().isdisjoint(DERIVED_FOR_THE_REST):
            self._stop_deriving(name)
        if name not in self._own.rests:
            return fields
        passed_on = (*SHARED_WITH_THE_REST, *TAKEN_OVER_BY_THE_REST)
        self._set(self._own.rests[name], {field: fields[field] for field in passed_on if field in fields})
        dumpers = [report.at for report in self._own.log.reports if report.batch == name and report.pulled_off]
        own = {field: value for field, value in fields.items() if field not in TAKEN_OVER_BY_THE_REST}
        return own | {"pulled_off": True} if fields.get("at") in dumpers else own

    def _stop_deriving(self, rest: str) -> None:
        """It keeps the arrival and the durations that the past gave it before this news."""
        own = self._own
        if rest in own.typed_rests:
            return
        if rest in self._before.rests.values() and own.batches[rest].arrival == self._before.batches[rest].arrival:
            derived = next(one for one in self._before.whole_state(self._now).today.batches if one.id == rest)
            kept = {field: getattr(derived, field) for field in DERIVED_FOR_THE_REST}
            own.batches[rest] = own.batches[rest].replace(**kept)
        self._change(typed_rests=(*own.typed_rests, rest))

    def _pull_off(self, name: str, takes: int) -> None:
        self.forget_pull_offs_that_did_not_happen()
        own, rest = self.result(), f"{name}/2"
        if name not in own.batches:
            raise self._unknown(name, list(own.batches), _("there is no batch {name}", name=quoted(name)))
        if not 1 <= takes <= limits.TIME:
            raise ValueError(_("pulling off must take from 1 to {most}", most=number(limits.TIME)))
        own.require_sound()
        one = own.whole_state(self._now).at_now.get(name)
        if one is None or not one.has_entered or one.has_finished or one.place + 1 < len(one.follower.passages):
            time = clock_of(own.setting).moment(self._now)
            raise ValueError(_("{batch} is not on a dumper at {time}; if it is, say so first", batch=name, time=time))
        if rest in own.batches and is_a_new_batch(own, rest, self._now, from_a_list=True):
            self.free_name(rest)
        if one.follower.is_pulled_off or rest in self._own.batches:
            raise ValueError(
                _("{batch} has been pulled off already, or {rest} is another batch", batch=name, rest=rest)
            )
        batch, work_left = own.batches[name], work_after(one.follower.stays[one.place], self._now)
        facts = {field: getattr(batch, field) for field in (*SHARED_WITH_THE_REST, *TAKEN_OVER_BY_THE_REST)}
        durations = durations_of_the_rest(one.follower, work_left)
        self._set(rest, facts | {"arrival": self._now + takes, "durations": durations})
        there = one.follower.passages[-1].resource.id
        self._report(placed(batch, at=there, remaining=takes, pulled_off=True), correcting=None)
        self._own.batches[name] = batch.replace(**dict.fromkeys(TAKEN_OVER_BY_THE_REST))
        self._own.rests[name] = rest
        self._own.added_in_shift[rest] = own.added_in_shift.get(name, own.first_shift)  # It is of the same train.
        self._change(typed_rests=tuple(one for one in self._own.typed_rests if one != rest))
        self._change(remarks=tuple(one for one in self._own.remarks if one != ("whole", name)))
        self._own.unpinned.update({rest: own.unpinned[name].replace(depart_at=None)} if name in own.unpinned else {})

    def forget_pull_offs_that_did_not_happen(self) -> None:
        """If news has taken the report back, or shown that it cannot be true, the batch is whole again."""
        own, before = self._own, self._before
        reported = {report.batch for report in set(own.log.reports) ^ set(before.log.reports)}
        changed = [name for name in own.rests if name in reported or own.batches[name] != before.batches.get(name)]
        if not changed or self._incomplete:
            return
        own.require_sound()
        followers = own.whole_state(self._now).simulation.followers
        for name in (name for name in changed if name not in followers or not followers[name].is_pulled_off):
            if name in self._own.rests:  # Unless it has just gone, as the rest of another.
                self._remove(own.rests[name], never_came=True)
                kept = (one for one in self._own.log.reports if not (one.batch == name and one.pulled_off))
                self._change_log(reports=tuple(kept))
                self.remark("whole", name)
