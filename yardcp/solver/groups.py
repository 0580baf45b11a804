"""Prove a long horizon piece by piece.

Removing tasks never makes the others worse off, so the optima of groups solved alone add up to a
bound. If the groups' schedules also fit together, they are the optimum; where two clash, they merge.

That holds for any split, so where the cuts fall affects only how high the bound is. Each task is in one group, and
so is each job. A group keeps of the others only the holds that they have in every schedule,
and the order of its own tasks on each line. A makespan is no sum, so it is never split.
"""

from contextlib import suppress

from yardcp.solver.heuristics.construct import compacted
from yardcp.solver.heuristics.guided import Guide
from yardcp.solver.problem.data import Problem
from yardcp.solver.problem.draft import Draft
from yardcp.solver.problem.packed import Packing
from yardcp.solver.problem.parts import Part, alone
from yardcp.solver.run.budget import Budget, OutOfTime
from yardcp.solver.run.incumbent import Incumbent


class _Group:
    def __init__(self, part: Part, bound: int) -> None:
        self.part, self.best = part, Incumbent(part.problem)
        self.best.raise_bound(max(bound, part.problem.simple_bound()))
        self.guide: Guide | None = None

    def attempt(self, work: float, budget: Budget) -> float:
        problem, budget, spent = self.part.problem, budget.until(self.best.settled), 0.0
        with suppress(OutOfTime):  # Also how a step ends once the group is settled.
            if "prices" not in budget.skipped:
                self.guide = self.guide or Guide(Packing(problem, problem.demand()), self.best, budget.seed)
                spent += self.guide.raise_bound(work, budget)
                if "beam" not in budget.skipped:
                    spent += self.guide.follow(work, budget)
                    spent += self.guide.prove(work, budget)
            budget.require_time()
            from yardcp.solver.chains.prove import prove

            spent += prove(problem, self.best, self.guide.prices if self.guide else None, work, budget)
        return spent


class GroupProver:
    def __init__(self, problem: Problem, incumbent: Incumbent, groups: list[list[int]], budget: Budget) -> None:
        self.problem, self.incumbent = problem, incumbent
        assert self.incumbent.schedule is not None
        self.draft = Draft(self.problem, self.incumbent.schedule)
        finishes = [run.times[-1] for run in self.incumbent.schedule.runs]
        jobs: list[list[int]] = [[] for _ in groups]
        for job, start in enumerate(self.incumbent.schedule.jobs):
            nearest = min(range(len(groups)), key=lambda place: min(abs(finishes[t] - start) for t in groups[place]))
            jobs[nearest].append(job)
        self.groups: list[_Group] = []
        for tasks, own in zip(groups, jobs, strict=True):
            budget.require_time()
            self.groups.append(self._group(tasks, own, 0))

    def _group(self, tasks: list[int], jobs: list[int], bound: int) -> _Group:
        return _Group(alone(self.problem, tasks, jobs), bound)

    def attempt(self, work: float, budget: Budget) -> float:
        """Give this much work to each group that is not yet proved, until all have merged into one."""
        spent = 0.0
        while len(self.groups) > 1:
            for group in sorted(self.groups, key=lambda group: len(group.part.tasks)):
                budget.require_time()
                spent += self._attempt_group(group, work, budget)
            if not all(group.best.settled.is_set() for group in self.groups) or not self._merge_clashes():
                break
        return spent

    def _attempt_group(self, group: _Group, work: float, budget: Budget) -> float:
        if group.best.settled.is_set():
            return 0
        assert self.incumbent.schedule is not None
        group.best.offer(group.part.cut_from(self.incumbent.schedule))
        if not group.best.settled.is_set():
            group.best.offer(compacted(group.part.problem, group.part.cut_from(self.incumbent.schedule)))
        spent = 0 if group.best.settled.is_set() else group.attempt(work, budget)
        self._report(group)
        return spent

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
