"""A shift's first instance, with the news since."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from yardcp.files.json_files import Data, validate_instance
from yardcp.files.tables.columns import BATCHES, CLOSURES
from yardcp.model import limits
from yardcp.model.errors import InputError, InputProblem, quoted, suggestion
from yardcp.model.instance import Batch, Closure, Instance
from yardcp.model.language import _, language, number
from yardcp.model.plan import Plan, Position
from yardcp.model.values import as_text

News = Sequence[Mapping[str, Any]]

_WHERE = ("at", "since", "remaining", "done")


@dataclass(frozen=True)
class Facts:
    """`batches` and `closures` are by name, in a file's form, and `unpinned` has each batch before any pin.

    Where a batch is, is a fact about one moment, so `seen` has it apart, with that moment. `unissued` has the reports
    that the orders know nothing of, and `taken_back` the batches whose finish has been cleared since.
    """

    first: Instance
    now: int
    batches: dict[str, Data]
    closures: dict[str, Data]
    unpinned: dict[str, Data]
    seen: dict[str, tuple[int, Data]]
    unissued: tuple[tuple[str, int, Data], ...]
    taken_back: frozenset[str] = frozenset()

    @classmethod
    def of(cls, first: Instance) -> "Facts":
        batches = {batch.id: batch.model_dump(mode="json", exclude_defaults=True) for batch in first.batches}
        seen = {
            name: (first.now, {field: batch.pop(field) for field in _WHERE if field in batch})
            for name, batch in batches.items()
            if "at" in batch
        }
        closures = {
            f"{closure.resource} #{place}": closure.model_dump(mode="json", exclude_defaults=True)
            for place, closure in enumerate(first.closures, 1)
        }
        unissued = tuple((name, now, where) for name, (now, where) in seen.items())
        return cls(first, first.now, batches, closures, batches, seen, unissued)

    def told(self, news: News, now: int) -> "Facts":
        """Only the form of the news is checked here. `instance` checks what it says."""
        if isinstance(news, str | Mapping) or not isinstance(news, Sequence):
            raise InputError(_("the news must be a list"))
        if len(news) > limits.NEWS_ITEMS:
            raise InputError(_("the news has more items than the limit of {limit}", limit=number(limits.NEWS_ITEMS)))
        copies = {name: dict(getattr(self, name)) for name in ("batches", "closures", "unpinned", "seen")}
        facts = replace(self, now=now, **copies)  # type: ignore[arg-type]
        for index, item in enumerate(news):
            try:
                facts = facts._with(item)
            except ValueError as error:
                raise InputError([InputProblem(str(error), ("news", index))]) from None
        return facts

    def _with(self, item: Mapping[str, Any]) -> "Facts":
        kind, name, fields = _parts_of(item)
        known = self.batches if kind == "batch" else self.closures
        if fields is None and name not in known:
            raise ValueError(_("there is no {name} to cancel{hint}", name=quoted(name), hint=suggestion(name, known)))
        if fields is None:
            del known[name]
            return self._unseen(name) if kind == "batch" else self
        allowed = (Batch if kind == "batch" else Closure).model_fields
        unknown = next((field for field in fields if field not in allowed), None)
        if unknown is not None:
            raise ValueError(_("unknown field {name}{hint}", name=quoted(unknown), hint=suggestion(unknown, allowed)))
        if kind == "closure":
            known[name] = _merged(known.get(name, {}), fields)
            return self
        if str(fields.get("id", name)) != name:
            raise ValueError(_("a batch's id cannot be changed; cancel it, and add another"))
        return self._with_batch(name, fields)

    def _unseen(self, name: str) -> "Facts":
        self.seen.pop(name, None)
        del self.unpinned[name]
        return replace(self, unissued=tuple(report for report in self.unissued if report[0] != name))

    def _with_batch(self, name: str, fields: Mapping[str, Any]) -> "Facts":
        facts, before = self, self.batches.get(name, {"id": name})
        where = {field: value for field, value in fields.items() if field in _WHERE}
        lasting = {field: value for field, value in fields.items() if field not in _WHERE}
        if where.get("at") is not None:
            lasting.setdefault("finished", None)
        batch = self.batches[name] = _merged(before, lasting) | {"id": name}
        self.unpinned.setdefault(name, batch)
        if "depart_after" in fields:  # The port's call may name a dumper, and is no pin.
            self.unpinned[name] = _merged(self.unpinned[name], lasting)
        then, earlier = self.seen.get(name, (self.now, {}))
        where = _merged(earlier if then == self.now and "at" not in where and "finished" not in batch else {}, where)
        # A report of this same moment is being corrected, and so is a finish.
        unissued = [one for one in self.unissued if one[0] != name or (one[1] != self.now and "finished" not in one[2])]
        self.seen.pop(name, None)
        if where:
            self.seen[name] = self.now, where
            unissued.append((name, self.now, where))
        if "finished" in before and "finished" not in batch:
            facts = replace(facts, taken_back=facts.taken_back | {name})
        return replace(facts, unissued=tuple(unissued))

    def issued(self, now: int) -> "Facts":
        return replace(self, now=now, unissued=(), taken_back=frozenset())

    def instance(self, now: int) -> Instance:
        batches = [
            batch | (self.seen[name][1] if name in self.seen and self.seen[name][0] == now else {})
            for name, batch in self.batches.items()
        ]
        given = {name: getattr(self.first, name) for name in self.first.model_fields_set}
        today = given | {"now": now, "batches": batches, "closures": list(self.closures.values())}
        instance, problems = validate_instance(today | {"yard": self.first.yard})
        if instance is None:
            raise InputError(map(self.named, problems))
        return instance

    def named(self, problem: InputProblem) -> InputProblem:
        kind, index = (*problem.location, None, None)[:2]
        names = {"batches": list(self.batches), "closures": list(self.closures)}.get(str(kind))
        if names is None or not isinstance(index, int):
            return problem
        layout, field = BATCHES if kind == "batches" else CLOSURES, problem.location[2:3]
        return replace(problem, place=": ".join([names[index], *(layout.title_of(one, language()) for one in field)]))

    def with_reports(self, orders: Plan) -> Plan:
        """The orders, with the reports that have come in since they were issued."""
        positions = [one for one in orders.positions if one.finished is None or one.batch not in self.taken_back]
        positions += [Position(batch=name, now=now, **where) for name, now, where in self.unissued]
        return orders.model_copy(update={"positions": tuple(dict.fromkeys(positions))})


def _parts_of(item: object) -> tuple[str, str, Mapping[str, Any] | None]:
    """Its kind, its name, and the fields to set; None to cancel it."""
    keys = set(item) if isinstance(item, Mapping) else set()
    kind = "batch" if "batch" in keys else "closure"
    if isinstance(item, Mapping) and keys in ({kind, "set"}, {kind, "cancel"}):
        name = as_text(item[kind])
        if 0 < len(name) <= limits.TEXT_LENGTH and (isinstance(item.get("set"), Mapping) or item.get("cancel") is True):
            return kind, name, item.get("set")
    raise ValueError(_('each item names a "batch" or a "closure", and has either "set" with fields or "cancel": true'))


def _merged(before: Data, fields: Mapping[str, Any]) -> Data:
    return {field: value for field, value in (before | dict(fields)).items() if value is not None}
