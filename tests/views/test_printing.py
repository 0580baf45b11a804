import io
from collections import Counter

import pytest
from rich.cells import cell_len
from rich.console import Console

from yardcp.views.printing import print_table


@pytest.mark.parametrize("width", [45, 60, 80, 200])
def test_a_table_fits_the_terminal_and_loses_nothing(width):
    console = Console(file=io.StringIO(), width=width, force_terminal=True, color_system=None)
    headers = ("method", "route", "objective", "constraints", "peak MiB")
    print_table(console, headers, [("milp-compact", "Z" * 70, 123456789, 11820, None)], left=(0, 1))
    printed = console.file.getvalue()
    assert max(map(cell_len, printed.splitlines())) <= width
    assert Counter(printed)["Z"] == 70
    assert all(whole in printed for whole in (*headers, "milp-compact", "123456789", "11820"))
