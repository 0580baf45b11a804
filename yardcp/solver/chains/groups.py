"""Prove a long horizon piece by piece.

Removing tasks never makes the others worse off, so the optima of groups solved alone add up to a
bound. If the groups' schedules also fit together, they are the optimum; where two clash, they merge.
"""

from dataclasses import dataclass, replace

from yardcp.solver.chains.prove import Prover
from yardcp.solver.heuristics.construct import compacted
from yardcp.solver.problem.data import Problem
from yardcp.solver.problem.draft import Draft
from yardcp.solver.problem.parts import Part, alone
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent


@dataclass(frozen=True)
class _Group:
    part: Part
    best: Incumbent
    prover: Prover


class GroupProver:
    def __init__(self, whole: Prover, groups: list[list[int]]) -> None:
        self.whole, self.incumbent = whole, whole.incumbent
        self.problem: Problem = whole.problem
        assert self.incumbent.schedule is not None
        self.draft = Draft(self.problem, self.incumbent.schedule)
        finishes = [run.times[-1] for run in self.incumbent.schedule.runs]
        jobs: list[list[int]] = [[] for _ in groups]
        for job, start in enumerate(self.incumbent.schedule.jobs):
            nearest = min(range(len(groups)), key=lambda place: min(abs(finishes[t] - start) for t in groups[place]))
            jobs[nearest].append(job)
        self.groups = [self._group(tasks, own, 0) for tasks, own in zip(groups, jobs, strict=True)]

    def _group(self, tasks: list[int], jobs: list[int], bound: int) -> _Group:
        part = alone(self.problem, tasks, jobs)
        best = Incumbent(part.problem)
        best.raise_bound(max(bound, part.problem.simple_bound()))
        return _Group(part, best, Prover(part.problem, best))

    def attempt(self, budget: Budget, work: float | None) -> bool:
        """As `Prover.attempt`, for each group that is not yet proved."""
        budget = budget.until(self.incumbent.settled)
        while len(self.groups) > 1:
            tried = True
            for group in sorted(self.groups, key=lambda group: len(group.part.tasks)):
                budget.require_time()
                tried &= self._attempt_group(group, budget, work)
            if not all(group.best.settled.is_set() for group in self.groups):
                return tried
            if not self._merge_clashes():
                return True
        return self.whole.attempt(budget, work)

    def _attempt_group(self, group: _Group, budget: Budget, work: float | None) -> bool:
        if group.best.settled.is_set():
            return True
        assert self.incumbent.schedule is not None
        group.best.offer(group.part.cut_from(self.incumbent.schedule))
        if not group.best.settled.is_set():
            group.best.offer(compacted(group.part.problem, group.part.cut_from(self.incumbent.schedule)))
        try:
            seconds = budget.seconds * max(0.3, len(group.part.tasks) / len(self.problem.tasks))
            return group.best.settled.is_set() or group.prover.attempt(replace(budget, seconds=seconds), work)
        except OutOfTime:  # Also how a step ends once the group is settled.
            return True
        finally:
            self._report(group)

    def _report(self, group: _Group) -> None:
        with self.incumbent.lock:
            whole, best = self.incumbent.schedule, group.best.schedule
            if whole and best and group.best.cost < group.part.problem.cost(group.part.cut_from(whole)):
                self.draft.follow(whole)
                self.draft.swap_in(*group.part.in_whole(best))
                self.incumbent.offer(self.draft.schedule())
            self.incumbent.note_model(group.best.largest_model)
            self.incumbent.raise_bound(sum(group.best.bound for group in self.groups))

    def _merge_clashes(self) -> bool:
        """Offer the groups' schedules as one if they fit together. If not, merge each misfit with the group before."""
        draft = Draft(self.problem)
        merged: list[list[_Group]] = []
        for group in self.groups:
            assert group.best.schedule is not None
            runs, jobs = group.part.in_whole(group.best.schedule)
            if draft.place_all(runs, jobs) or not merged:
                merged.append([])
            merged[-1].append(group)
        if len(merged) == len(self.groups):
            self.incumbent.offer(draft.schedule())
            return False
        self.groups = [
            clash[0]
            if len(clash) == 1
            else self._group(
                sorted(task for group in clash for task in group.part.tasks),
                [job for group in clash for job in group.part.jobs],
                sum(group.best.bound for group in clash),
            )
            for clash in merged
        ]
        return True
