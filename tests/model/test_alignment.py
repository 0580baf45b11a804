import yardcp
from yardcp.model.alignment import shifted


def test_moments_move_with_the_start_and_lengths_of_time_do_not():
    facts = {"at": "D", "remaining": 5, "max_entry_delay": 3}
    batch = yardcp.Batch(id="A", arrival=0, due=50, since=10, **facts)
    assert shifted(batch, 7) == yardcp.Batch(id="A", arrival=7, due=57, since=17, **facts)
    plan = yardcp.Plan(batches=[], now=4, objective=9, changes=[{"batch": "A", "change": "removed", "old_finish": 8}])
    moved = shifted(plan, 7)
    assert (moved.now, moved.objective, moved.changes[0].old_finish, moved.changes[0].new_finish) == (11, 9, 15, None)
