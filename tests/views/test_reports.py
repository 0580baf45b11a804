import json
from xml.etree import ElementTree

import openpyxl
import pytest

import yardcp
from tests.operating.test_what_happened import with_changeover
from tests.samples import planned, two_batches
from yardcp.views.shift import Shift

HOSTILE = {"L1": "</script><img src=x onerror=alert(1)>", "L2": "=1+1", "t2": "[/bold]\\\"'&"}


def hostile_instance():
    text = json.dumps(two_batches(name="<b>night</b>", start="18:00"))
    for plain, hostile in HOSTILE.items():
        text = text.replace(f'"{plain}"', json.dumps(hostile))
    return yardcp.Instance(**json.loads(text))


def test_the_bars_agree_with_the_plan(show):
    instance = yardcp.example("tubarao-07")
    plan = yardcp.solve(instance)
    page = show(instance, plan)
    for chart in ("#by-batch", "#by-resource"):
        bars = page.eval_on_selector_all(
            f"{chart} .bar[data-resource]",
            "bars => bars.map(b => [b.dataset, b.getBBox()])"
            ".map(([data, box]) => [data.batch, data.resource, box.x, box.x + box.width])",
        )
        left, right = min(bar[2] for bar in bars), max(bar[3] for bar in bars)
        first, last = 15, max(batch.steps[-1].leave for batch in plan.batches)
        drawn = {}
        for batch, resource, *ends in bars:
            drawn.setdefault((batch, resource), []).extend(
                round(first + (x - left) * (last - first) / (right - left)) for x in ends
            )
        expected = {
            (batch.id, step.resource): (step.enter, step.leave) for batch in plan.batches for step in batch.steps
        }
        assert {key: (min(times), max(times)) for key, times in drawn.items()} == expected


def test_the_slider_hovering_and_choosing(show):
    instance = yardcp.example("small")
    plan = yardcp.solve(instance)
    page = show(instance, plan)
    for time, clock in ((22, "18:22"), (130, "20:10")):
        page.fill("#time", str(time))
        shown = page.eval_on_selector_all(".node.present", "nodes => nodes.map(n => [n.dataset.batch, n.dataset.node])")
        assert dict(shown) == {b.id: s.resource for b in plan.batches for s in b.steps if s.enter <= time < s.leave}
        assert page.inner_text("#clock") == clock

    halt = page.locator("#by-batch .bar.halted[data-batch=L4]")
    halt.hover()
    assert "closure of VV2" in page.inner_text("#tip")
    halt.click()
    assert page.input_value("#choice") == "L4"
    for part in ("#by-batch", "#by-resource", "#yard", "#waits", "#orders"):
        assert set(page.eval_on_selector_all(f"{part} .chosen", "all => all.map(e => e.dataset.batch)")) == {"L4"}
    page.select_option("#choice", "")
    assert page.locator(".chosen").count() == 0


def test_a_long_plan_is_cut_into_panels(show):
    instance = yardcp.example("busy-280-no-wait")
    page = show(instance, yardcp.solve(instance, method="greedy"), lang="pt")
    assert page.locator("#by-batch .bar.unloading").count() == 280
    assert (
        page.eval_on_selector_all("#by-batch .bar.unloading", "bars => Math.min(...bars.map(b => b.getBBox().width))")
        > 30
    )
    assert "Permanência total" in page.inner_text(".figures")


def test_a_faulty_plan_shows_its_faults_and_makes_no_claim(show):
    batches = [
        planned(name, "R1", ("t1", "t2", "VV1"), (t, t + 10, t + 25, t + 85)) for name, t in (("L1", 0), ("L2", 20))
    ]
    page = show(
        yardcp.Instance(**two_batches()),
        yardcp.Plan(status="optimal", objective=185, bound=185, batches=batches),
    )
    assert "L1 and L2 hold VV1 together" in page.inner_text("#faults")
    assert "optimal" not in page.inner_text(".figures")
    assert page.locator("#by-resource path.fault").count() == 1


def test_hostile_ids_are_text_in_pages(show):
    instance = hostile_instance()
    page = show(instance, yardcp.solve(instance))
    page.select_option("#choice", HOSTILE["L1"])
    assert page.inner_text("#orders tr.chosen td") == HOSTILE["L1"]
    assert page.inner_text("h1").endswith("<b>night</b>")
    page = show(instance, yardcp.critical(instance, depth=2))
    assert HOSTILE["t2"] in page.inner_text("#ranking")


@pytest.mark.parametrize("lang", ["en", "pt"])
def test_the_criticality_page(show, lang):
    instance = yardcp.example("small").replace(closures=[], batches=[{"id": n, "arrival": 0} for n in "ab"])
    page = show(instance, yardcp.critical(instance, depth=2), lang=lang)
    assert page.eval_on_selector_all("#yard .node.blocked", "all => all.map(e => e.dataset.node)") == ["throat"]
    assert page.locator("#pairs .cell[data-tip^='VV1 + VV2']").count() == 2


def test_hostile_ids_are_text_in_charts_tables_and_the_terminal(cli, tmp_path):
    yardcp.save(hostile_instance(), tmp_path / "x.json")
    printed = cli("solve", "x.json", "--report", "a.svg", "--report", "a.xlsx", "--report", "a.csv").stdout
    assert all(name in printed for name in HOSTILE.values())
    assert any(HOSTILE["L1"] in text for text in ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    cell = openpyxl.load_workbook(tmp_path / "a.xlsx")["orders"]["A3"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "\n'=1+1,18:05," in (tmp_path / "a.csv").read_text()


@pytest.mark.parametrize("lang", ["en", "pt"])
def test_an_infeasible_shift_reports_its_conflict(tmp_path, lang):
    instance = yardcp.Instance(**two_batches(closures=[{"resource": "VV1"}]))
    yardcp.report(instance, yardcp.solve(instance), tmp_path / "a.html", lang=lang)
    assert {"en": "L1 cannot get through", "pt": "Não há como L1"}[lang] in (tmp_path / "a.html").read_text(
        encoding="utf-8"
    )


def test_products_changeovers_locomotives_and_due_times_are_drawn_and_in_the_legend(show):
    instance = with_changeover({"due": 50})
    instance = instance.replace(yard=instance.yard.replace(locomotives=1))
    chart = show(instance, yardcp.solve(instance)).locator("#by-resource")
    for style, word in (("product", "y"), ("changeover", "changeover"), ("locomotive", "locomotive"), ("due", "due")):
        assert word in chart.locator("svg").first.locator("text").all_text_contents()
        assert chart.locator("svg").nth(1).locator(f".{style}").count() > 0
    assert Shift(instance, yardcp.solve(instance)).changeovers == [("D", 80, 125, "x → y")]
