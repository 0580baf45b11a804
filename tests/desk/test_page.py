"""The page, in a real browser."""

import re
from datetime import datetime, timedelta

import pytest

import yardcp
from tests.conftest import ROOT

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=15_000)

SMALL = ROOT / "instances" / "small.json"
GUIDE = (ROOT / "docs" / "a-shift.md").read_text(encoding="utf-8")


def settled(page):
    page.wait_for_selector("body:not(.busy)")


def press(page, name):
    settled(page)
    page.get_by_role("button", name=name, exact=True).last.click()
    settled(page)


def tell(page, title, button="Registrar", **values):
    press(page, title)
    for name, value in values.items():
        field = page.locator(f"dialog [name={name}]")
        if field.evaluate("field => field.tagName") == "SELECT":
            field.select_option(label=value)
            settled(page)
        else:
            field.fill(value)
    press(page, button)


def expect_objective(page, objective):
    expect(page.locator("#figures")).to_have_attribute("data-objective", str(objective))


def bar_of(page, batch):
    return page.locator(f"#timeline .bar.unloading[data-batch='{batch}']").first


def drag(page, batch, dumper):
    bar, row = bar_of(page, batch).bounding_box(), page.locator(f"[data-dumper={dumper}] > rect").first.bounding_box()
    page.mouse.move(bar["x"] + 10, bar["y"] + 10)
    page.mouse.down()
    page.mouse.move(bar["x"] + 12, row["y"] + 10, steps=3)
    page.mouse.up()
    settled(page)


def figures_of_the_command_line(cli):
    """The guide's objective after each command that plans."""
    figures = []
    for kind, name, text in re.findall(r"```(csv|console) ?(\S*)\n(.*?)```", GUIDE, re.DOTALL):
        if kind == "csv":
            (cli.folder / name).write_text(text)
        for words in (line.split("  #")[0].split() for line in re.findall(r"^\$ yardcp (.*)", text, re.MULTILINE)):
            if words[0] in ("solve", "replan"):
                figures.append(cli.json(*words, code=3 * ("--best-effort" in words))[0]["objective"])
            elif words[0] != "check":
                cli(*words)
    return figures


def test_the_guides_whole_day_in_portuguese(cli, serve, visit, tmp_path):
    planned, delayed, broken, prolonged, slow, night = figures_of_the_command_line(cli)
    (tmp_path / "lotes.csv").write_text(re.search(r"```csv batches.csv\n(.*?)```", GUIDE, re.DOTALL)[1])
    server = serve("--lang", "pt")
    page = visit(server)

    page.set_input_files("[name=yard]", tmp_path / "yard.xlsx")
    page.set_input_files("[name=batches]", tmp_path / "lotes.csv")
    page.fill("[name=start]", "18h")
    expect(page.locator("#preview")).to_contain_text("5 lotes, como lidos")
    expect(page.locator("#preview .warnings")).to_be_visible()
    press(page, "Planejar")
    expect_objective(page, planned)
    press(page, "Emitir as ordens")
    expect(page.locator("#next")).to_contain_text("enviar para VV1")

    tell(page, "Trem atrasado", batch="L3", arrival="19h45", now="18:50")
    expect_objective(page, delayed)
    expect(page.locator("#delays")).to_contain_text("19:00 → 19:45")
    press(page, "Emitir as ordens")

    drag(page, "L3", "VV2")
    expect(page.locator("#proposal")).to_contain_text(re.compile(r"Esta notícia custa \d+ min.*Fixados: L3"))
    expect(page.locator("#changes")).to_contain_text("virador VV1 → VV2")
    press(page, "Desfazer")
    expect(page.locator("#proposal h2")).to_have_text("Ordens em vigor")
    expect_objective(page, delayed)

    tell(page, "Quebra", resource="VV2", end="21:00", now="20:30")
    expect_objective(page, broken)
    press(page, "Emitir as ordens")

    tell(page, "Prolongar ou encerrar quebra", end="21:30", now="20:55")
    expect(page.locator("#proposal .errors")).to_contain_text("L4 perde o prazo por 15 min")
    expect_objective(page, prolonged)
    press(page, "Emitir as ordens")

    tell(page, "Novo prazo", batch="L4", deadline="22:30", now="21:10")
    tell(page, "Está aqui", batch="L3", at="VV1", remaining="20")
    expect_objective(page, slow)
    press(page, "Emitir as ordens")

    page.click("summary")
    with page.expect_download() as download:
        page.click("a[href*='orders.xlsx']")
    download.value.save_as(tmp_path / "ordens.xlsx")
    today = yardcp.Instance(**server("/api/shift")["instance"])
    assert yardcp.check(today, yardcp.load_plan(tmp_path / "ordens.xlsx", today)).objective == slow

    tell(page, "Passar o turno", "Passar o turno", at="22:00")
    expect_objective(page, night)
    (tmp_path / "noite.csv").write_text("lote;chegada\nN1;23:30\nN2;00:40\n")
    press(page, "Incluir trens de planilha")
    page.set_input_files("[name=batches]", tmp_path / "noite.csv")
    press(page, "Planejar")
    expect(page.locator("#changes li")).to_have_count(2)
    assert [batch["arrival"] for batch in server("/api/shift")["instance"]["batches"][-2:]] == [90, 160]

    press(page, "Histórico")
    expect(page.locator(".undone")).to_contain_text("L3: viradores VV2")


def test_the_keyboard_pins_and_a_second_browser_sees_it(serve, visit):
    server = serve(SMALL)
    page, other = visit(server), visit(server)
    press(page, "Issue the orders")
    before = server("/api/shift")["orders"]["batches"][0]
    bar_of(page, before["id"]).focus()
    for key in ("ArrowRight", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    expect(other.locator("#proposal")).to_contain_text(f"Pinned: {before['id']}.")
    assert server("/api/shift")["instance"]["batches"][0]["depart_at"] == before["steps"][0]["leave"] + 10
    settled(page)
    bar_of(page, before["id"]).click()
    tell(page, "Release the pin", "Store")
    assert server("/api/shift")["instance"]["batches"][0] == yardcp.load(SMALL).batches[0].model_dump(
        mode="json", exclude_defaults=True
    )


def test_a_drag_that_cannot_be_says_why(serve, visit, tmp_path):
    shift = yardcp.load(SMALL)
    yardcp.save(
        shift.replace(batches=[shift.batches[0].replace(dumpers=["VV1"]), *shift.batches[1:]]), tmp_path / "s.json"
    )
    server = serve("s.json")
    page = visit(server)
    drag(page, "L1", "VV2")
    expect(page.locator("#notice")).to_have_text("L1 may use only VV1")
    assert server("/api/log") == []


def test_news_is_tried_first_and_bad_times_stay_in_the_dialog(serve, visit):
    server = serve()
    page = visit(server)
    page.select_option("[name=example]", "small")
    press(page, "Plan")
    tell(page, "Late train", "Store", arrival="soon")
    expect(page.locator("dialog .errors")).to_contain_text("soon")
    page.fill("[name=arrival]", "21")
    page.get_by_role("combobox", name="Batch").select_option(label="L5")
    press(page, "Store")
    expect(page.locator("dialog .errors")).to_contain_text("'21' could be hours or minutes")
    press(page, "Close")
    tell(page, "Breakdown", "Try it first", resource="VV1", end="2300")
    expect(page.locator("#proposal.trial")).to_be_visible()
    assert server("/api/log") == []
    press(page, "Store")
    assert server("/api/log")[0]["news"][0]["set"] == {"resource": "VV1", "start": 0, "end": 300}


def test_every_list_of_batches_shows_their_names(serve, visit):
    page = visit(serve(SMALL))
    for title in ("Late train", "It is here", "It has finished", "The port's call", "New deadline", "Cancelled train"):
        press(page, title)
        listed = page.get_by_role("combobox", name="Batch").get_by_role("option")
        expect(listed).to_have_text(["L1", "L2", "L3", "L4", "L5"])
        press(page, "Close")


def test_users_text_stays_text_in_every_tab(serve, visit, tmp_path):
    name, shift = "<img src=x onerror=alert(1)>\"'&", yardcp.load(SMALL)
    yardcp.save(
        shift.replace(name=name, batches=[shift.batches[0].replace(id=name, product=name)]), tmp_path / "s.json"
    )
    page = visit(serve("s.json"))
    press(page, "Issue the orders")
    tell(page, "Late train", "Store", arrival="18:30")
    for tab in ("By batch", "The yard", "Orders", "Log", "Dumpers"):
        press(page, tab)
        assert page.locator("img").count() == 0
    expect(page.locator("h1")).to_contain_text(name)
    expect(page.locator("#delays")).to_contain_text(name)


def test_todays_shift_has_no_clock_to_set(serve, visit):
    start = (datetime.now() - timedelta(minutes=30)).strftime("%Y-%m-%d %H:%M")
    server = serve(SMALL, "--start", start)
    page = visit(server)
    expect(page.locator("span.clock")).to_be_visible()
    tell(page, "Extra train", "Store", id="X1")
    assert server("/api/shift")["instance"]["batches"][-1]["arrival"] in (30, 31)


def test_stranded_trains_stay_in_sight(serve, visit):
    page = visit(serve(SMALL))
    press(page, "Issue the orders")
    tell(page, "Breakdown", "Store", resource="VV1", now="18:50")
    expect(page.locator("#changes")).to_contain_text("it is left out, and stays on P1")
    press(page, "Issue the orders")
    expect(page.locator("#next")).to_contain_text("L1 stays on VV1.")
    expect(page.locator("#timeline .halted[data-batch=L3]").first).to_be_visible()
    press(page, "The yard")
    expect(page.locator("[data-node=P1].filled")).to_contain_text("L3")
    press(page, "Orders")
    expect(page.locator("#orders")).to_contain_text("L3 stays on P1.")
    tell(page, "Prolong or end a breakdown", "Store", now="21:00")
    expect(page.locator("#proposal")).to_contain_text("Closure VV1 #2: end 21:00")


def test_columns_are_picked_on_the_page_and_remembered(serve, visit, tmp_path):
    (tmp_path / "one.csv").write_text("Prefixo;Prev.\nM10;18:10\n")
    (tmp_path / "two.csv").write_text("Prefixo;Prev.\nM12;19:00\n")
    server = serve()
    page = visit(server)
    page.fill("[name=start]", "18:00")
    page.set_input_files("[name=yard]", SMALL)
    page.set_input_files("[name=batches]", tmp_path / "one.csv")
    page.select_option("[name='column:Prefixo']", "id")
    expect(page.locator("#preview .errors li")).to_have_count(1)
    page.select_option("[name='column:Prev.']", "arrival")
    press(page, "Plan")
    press(page, "Add trains from a spreadsheet")
    page.set_input_files("[name=batches]", tmp_path / "two.csv")
    press(page, "Plan")
    assert server("/api/shift")["instance"]["batches"] == [{"id": "M10", "arrival": 10}, {"id": "M12", "arrival": 60}]
