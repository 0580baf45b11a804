"""What the log comes to: the entries that still stand, and the shift that they give."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from yardcp.desk.facts import Facts
from yardcp.desk.store import Entry, Store
from yardcp.model.instance import Instance
from yardcp.model.plan import Plan


def standing(entries: Sequence[Entry]) -> list[Entry]:
    """As if the undone ones had never been."""
    stack: list[Entry] = []
    for entry in entries:
        if entry.kind == "undo":
            stack.pop()
        else:
            stack.append(entry)
    return stack


@dataclass(frozen=True)
class Situation:
    """Where a shift stands. `issued_on` has the facts for which the `orders` were made."""

    facts: Facts
    orders: Plan | None = None
    issued_on: Facts | None = None

    @property
    def needs_a_plan(self) -> bool:
        return self.facts is not self.issued_on

    @property
    def has_unissued_news(self) -> bool:
        """Other than the time."""
        return self.issued_on is None or replace(self.facts, now=self.issued_on.now) != self.issued_on

    def to_follow(self) -> Plan:
        """The orders, if any, with the reports that have come in since."""
        return self.facts.with_reports(self.orders or Plan(batches=()))

    def after_issuing(self, orders: Plan, now: int) -> "Situation":
        facts = self.facts.issued(now)
        return Situation(facts, orders, facts)


def replayed(store: Store) -> Situation | None:
    """Of the last shift. Only its instance and its last orders are read from the file."""
    entries = standing(store.entries)
    if not entries:
        return None
    begins = max(place for place, entry in enumerate(entries) if entry.kind in ("start", "handover"))
    files = store.files_of(entries[begins])
    facts, issued_on, last_issue = Facts.of(Instance(**files["instance"])), None, None
    if "orders" in files:
        issued_on = facts.issued(facts.now)
        facts = issued_on if "objective" in files["orders"] else replace(issued_on)  # If not, they need a new plan.
    for entry in entries[begins + 1 :]:
        if entry.kind == "news":
            facts = facts.told(entry.facts["news"], entry.now)
        else:
            facts = issued_on = facts.issued(entry.now)
            last_issue = entry
    orders = (store.files_of(last_issue) if last_issue else files).get("orders")
    return Situation(facts, orders and Plan(**orders), issued_on)
