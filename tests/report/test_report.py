"""Reports in a real browser, and their tables in a spreadsheet."""

import csv
import shutil

import openpyxl
import pytest
from helpers import ROOT, SMALL_STUDY, opened_report, run

import h2decomp
from h2decomp import InputError, build_report

pytestmark = pytest.mark.slow

NAMES = ["</script><script>alert(1)</script>", "=1+1", "<b>&amp;</b>"]
PARK = {"technology": "wind", "price_per_mwh": 60, "size_mwp": 1}
NAMED = SMALL_STUDY | {"name": NAMES[0], "ppa": dict.fromkeys(NAMES, PARK), "currency": "<i>$"}
VARY = {"risk.beta": [0.5, 1, 7], "name": NAMES[:2]}
JOBS = {
    "plan": lambda: h2decomp.solve_study(overrides=NAMED),
    "comparison": lambda: h2decomp.compare_policies(
        overrides=NAMED | {"policy": {name: {} for name in NAMES}}
    ),
    "tornado": lambda: h2decomp.sweep_study(None, VARY, tornado=True, overrides=NAMED),
}


@pytest.mark.parametrize("kind", JOBS)
def test_every_chart_is_drawn_and_names_stay_text(kind, browser, tmp_path):
    report = build_report(JOBS[kind]())
    page = opened_report(browser, report.write(tmp_path / "r.html", tables=True))
    assert page.inner_text("h1") == NAMES[0] and page.locator("script").count() == 2
    assert page.locator(".chart").count() == len(report.figures)
    assert all(name in page.text_content("#hedges") for name in NAMES)
    book = openpyxl.load_workbook(tmp_path / "r-tables" / "tables.xlsx")
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert book.sheetnames == list(report.tables)
    assert any("=1+1" in str(cell.value) for cell in cells)
    assert not any(cell.data_type == "f" or cell.hyperlink for cell in cells)
    for file in (tmp_path / "r-tables").glob("*.csv"):
        with file.open(encoding="utf-8") as stream:
            assert not any(cell.startswith("=") for row in csv.reader(stream) for cell in row)


def test_a_plans_report_from_the_command_line(browser, tmp_path):
    h2decomp.solve_study(overrides={"scenarios.synthetic.count": 3}, out=tmp_path / "run")
    h2decomp.trace_frontier(betas=[0.5, 1], overrides=SMALL_STUDY, out=tmp_path / "frontier")
    assert run("report", "run", "frontier", "--tables", cwd=tmp_path).returncode == 0
    page = opened_report(browser, tmp_path / "run" / "report.html")
    drawn = {chart.get_attribute("id") for chart in page.locator(".chart").all()}
    assert drawn >= {"lcoh", "breakdown", "hedges", "dispatch", "stock", "frontier_of_2"}
    tested = h2decomp.evaluate_plan(tmp_path / "run")
    assert f"costs {tested.lcoh.mean:.2f} EUR/kg" in page.inner_text("header")

    def days_shown():
        first, last = page.evaluate("dispatch.layout.xaxis.range")
        return last - first

    assert days_shown() == 7
    assert page.locator(".risks").bounding_box()["y"] + 120 < 768
    (chart := page.locator("#dispatch")).scroll_into_view_if_needed()
    box = chart.bounding_box()
    page.mouse.move(box["x"] + 300, box["y"] + 200)
    page.mouse.down()
    page.mouse.move(box["x"] + 500, box["y"] + 200, steps=5)
    page.mouse.up()
    page.wait_for_timeout(500)
    assert days_shown() < 3
    with page.expect_download() as download:
        page.click("text=All tables")
    shutil.copy(download.value.path(), tmp_path / "downloaded.xlsx")
    assert "assumptions" in openpyxl.load_workbook(tmp_path / "downloaded.xlsx").sheetnames
    page.set_viewport_size({"width": 680, "height": 1000})  # A4 less its margins
    page.emulate_media(media="print")
    page.evaluate("document.querySelectorAll('details').forEach((one) => { one.open = true; })")
    page.evaluate("draw(true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= 680
    assert page.locator("nav:visible, .hint:visible, .rangeslider-container").count() == 0
    # A report does not stand in the way of solving again.
    h2decomp.solve_study(overrides=SMALL_STUDY, out=tmp_path / "run", force=True)


def test_tables_hold_the_results_own_numbers():
    result = h2decomp.solve_study(overrides=SMALL_STUDY)
    tables = build_report(result, confidence=True).tables
    *items, whole = tables["breakdown"]["Mean (EUR/kg)"]
    assert whole == result.lcoh.mean == pytest.approx(sum(items), abs=1e-3)
    assumed = dict(tables["assumptions"][["Key", "Value"]].values)
    assert (assumed["risk.beta"], assumed["ppa.wind_coast.price_per_mwh"]) == ("0.9", "65")
    assert len(tables["entry_prices"]) > 0


@pytest.mark.parametrize("name", ["benders", "model"])
def test_stored_results_have_a_report(name, browser, tmp_path):
    report = build_report(ROOT / "tests" / "stored" / "v1" / name)
    assert ("dispatch" in report.figures) == (name == "benders")
    if name == "model":  # the other tests draw a plan's charts
        opened_report(browser, report.write(tmp_path / "r.html"))


def test_only_a_report_is_replaced(tmp_path):
    report, file = build_report(ROOT / "tests/stored/v1/model"), tmp_path / "mine.html"
    file.write_text("mine")
    with pytest.raises(InputError, match="is not a report"):
        report.write(file)
    assert file.read_text() == "mine"
    report.write(file, force=True)
    assert report.write(file).stat().st_size > 1e6
