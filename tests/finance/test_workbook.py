"""The workbook's formulas, recalculated by LibreOffice, against the model in Python."""

import shutil
import subprocess

import openpyxl
import pytest
from finance_cases import GROWING, financed, operated, planned

FILE, LIVE = "cash-flows.xlsx", ("Results", "Model", "Assets", "Sculpting")
HOSTILE = '=1+1 {year} "#'
PLANT = {
    "electrolyser.stack_cost_per_mw": 2e5,
    "electrolyser.stack_life_hours": 17_520,
    "electrolyser.lifetime_years": 6,
    "grid.capex_per_mw": 1e5,
    "green": {"subsidy_per_kg": 1, "zone_renewable_share": 1},
    "offtake.shortfall_price_factor": 0.5,
    "offtake.volume_mw": 0.505,
    "finance.other_capital": {HOSTILE: {"cost": 1e5, "fixed_om_share": 0.01}},
}
TERMS = {
    "years": 9,
    "construction_years": 2,
    "tenor_years": 5,
    "inflation": 0.02,
    "grey_price_per_kg": 1.5,
    "grid_co2_kg_per_mwh": 30,
    "efficiency_loss_per_1000_hours": 0.002,
}
# Inputs whose name in the workbook is their key in the study.
CHANGES = [
    {},
    {"repayment": "annuity", "interest_rate": 0.07, "tenor_years": 9, "reserve_months": 9},
    {"repayment": "annuity", "interest_rate": 0, "grant_share": 0, "discount_rate": 0.04},
    {"repayment": "sculpted", "debt_share": 1, "target_dscr": 1.9, "capitalise_interest": True},
    {"repayment": "sculpted", "tenor_years": 8, "reserve_months": 6, "depreciation_years": 2},
    {"debt_share": 0, "tax_rate": 0.2, "inflation": 0.05, "depreciation_years": 12},
    {"efficiency_loss_per_1000_hours": 0.01, "grey_co2_kg_per_kg": 1},
    {"dscr_covenant": 1.5, "target_dscr": 1.5, "debt_share": 0.9},
]


@pytest.fixture(scope="module")
def office():
    if not (program := shutil.which("soffice") or shutil.which("libreoffice")):
        pytest.skip("there is no LibreOffice to recalculate the workbook with")
    return program


def recalculated(office, folder, books):
    """Saving with openpyxl drops every stored result, so LibreOffice must work them all out."""
    files = [folder / f"{number}.xlsx" for number in range(len(books))]
    for book, file in zip(books, files, strict=True):
        book.save(file)
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [office, profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *files], check=True, capture_output=True, timeout=300)
    return [openpyxl.load_workbook(folder / "out" / file.name, data_only=True) for file in files]


def with_inputs(file, inputs):
    book = openpyxl.load_workbook(file)
    for name, value in inputs.items():
        [(sheet, place)] = book.defined_names[name].destinations
        first = book[sheet][place.split(":")[0]]
        for at, one in enumerate(value if isinstance(value, list) else [value]):
            first.offset(column=at).value = 1 * one
    return book


def close_to(cells):
    return [
        pytest.approx(one, rel=1e-8, abs=1e-7) if isinstance(one, int | float) else one
        for one in cells
    ]


def assert_agrees(book, found, folder):
    """Every live cell has the value that the run stored, and the main ones are the result's."""
    stored = openpyxl.load_workbook(folder / FILE, data_only=True)
    for sheet in LIVE:
        for ours, theirs in zip(stored[sheet].values, book[sheet].values, strict=True):
            part = slice(1, 2 if sheet == "Results" else None)
            assert list(theirs[part]) == close_to(ours[part]), (folder.name, sheet, ours[0])
    results = {row[0]: None if row[1] == "n/a" else row[1] for row in book["Results"].values}
    figures = {"NPV of the equity": found.npv, "Debt": found.debt, "Lowest DSCR": found.min_dscr}
    figures |= {"LLCR at the start of operation": found.llcr, "Project IRR": found.project_irr}
    assert {label: results.get(label) for label in figures} == pytest.approx(figures)
    rows = {row[0].strip(): row[2:] for row in reversed(list(book["Model"].values))}
    for label, *yearly in found.cash_flow_rows()[1:-1]:
        assert rows[label] == pytest.approx(yearly, abs=1e-6), label


@pytest.mark.slow
def test_changed_inputs_give_what_a_new_run_gives(office, tmp_path):
    def plant(name, **keys):
        (tmp_path / name).mkdir()
        return operated(tmp_path / name, [5.0, 20], **PLANT | keys)

    usual = plant("usual")
    cases = [(usual, {}, terms, terms) for terms in CHANGES]
    spending = {"spending_profile": [0.1, 0.6, 0.3]}
    for more in ({}, {"capitalise_interest": True}, {"repayment": "sculpted"}):
        cases.append((usual, {}, spending | more, spending | more))
    flags = {"price_per_kg": 6.5, "index_hydrogen": 0, "index_subsidy": 1}
    cases.append((usual, {"offtake.price_per_kg": 6.5}, {"not_indexed": ["hydrogen"]}, flags))
    keys = {"capex_per_mw": 7e5, "lifetime_years": 4, "fixed_om_share": 0.01}
    keys |= {"stack_life_hours": 5000, "stack_cost_per_mw": 1e4}
    names = ("cost_1", "life_1", "om_share_1", "stack_life_1", "stack_cost_per_mw")
    other = plant("other", **{f"electrolyser.{key}": value for key, value in keys.items()})
    cases.append((other, {}, {}, dict(zip(names, keys.values(), strict=True))))

    runs = [
        financed(source, keys, tmp_path / f"run{at}", **TERMS | terms)
        for at, (source, keys, terms, _) in enumerate(cases)
    ]
    assert len({round(one.npv) for one in runs}) == len(runs)
    books = [with_inputs(tmp_path / "run0" / FILE, inputs) for *_, inputs in cases]
    for at, book in enumerate(recalculated(office, tmp_path, books)):
        assert_agrees(book, runs[at], tmp_path / f"run{at}")


@pytest.mark.slow
def test_a_project_in_phases(office, tmp_path):
    plan = planned(tmp_path, [5.0, 20], **GROWING)
    terms = {"inflation": 0.03, "construction_years": 1, "efficiency_loss_per_1000_hours": 0.01}
    usual = financed(plan, out=tmp_path / "usual", **terms)
    debt = {"repayment": "sculpted", "tenor_years": 5}
    other = financed(usual, {"offtake.price_per_kg": 6}, tmp_path / "other", **debt)
    changes = {}, debt | {"price_per_kg": 6}
    books = [with_inputs(tmp_path / "usual" / FILE, inputs) for inputs in changes]
    first, second = recalculated(office, tmp_path, books)
    assert_agrees(first, usual, tmp_path / "usual")
    assert_agrees(second, other, tmp_path / "other")


def test_what_readers_see_without_calculating(tmp_path):
    found = financed(operated(tmp_path, [10.0], **PLANT), out=tmp_path / "run", **TERMS)
    formulas = openpyxl.load_workbook(tmp_path / "run" / FILE)
    assert formulas.active.title == formulas.sheetnames[0] == "Cash flows"
    for row, ours in zip(formulas.active.values, found.cash_flow_rows(), strict=True):
        assert list(row) == pytest.approx(ours)
    for row in formulas["Model"].iter_rows(min_row=4, min_col=3):
        assert {cell.data_type for cell in row if cell.value is not None} <= {"f"}
    values = openpyxl.load_workbook(tmp_path / "run" / FILE, data_only=True)
    assert {row[0]: row[1] for row in values["Results"].values}["Equity IRR"] == pytest.approx(
        found.equity_irr
    )
    named = [
        cell for sheet in formulas for row in sheet for cell in row if HOSTILE in str(cell.value)
    ]
    assert named and {cell.data_type for cell in named} == {"s"}
