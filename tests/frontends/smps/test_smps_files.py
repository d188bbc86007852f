"""Reading SMPS: an instance worked out by hand, every way of writing it, and bad files."""

import contextlib
import textwrap
from pathlib import Path

import highspy
import numpy as np
import pytest
from helpers import run, run_json
from in_process import json_here, run_here
from scipy import sparse

from h2decomp import InputError, assess_confidence, export_mps, solve_model, solve_study
from h2decomp.frontends.smps.instance import Instance

# Order X at 1, before the demand is known. Then sell Y at 3, up to the order and the demand.
CORE = """NAME news
ROWS
 N COST
 L BUDGET
 L STOCK
 L DEMAND
COLUMNS
    X COST 1 BUDGET 1
    X STOCK -1
    Y COST -3 STOCK 1
    Y DEMAND 1
RHS
    RHS BUDGET 100 DEMAND 10
ENDATA
"""
TIME = "TIME news\nPERIODS\n X COST ONE\n Y STOCK TWO\nENDATA\n"
CASES = Path(__file__).with_name("cases")
INDEP = "INDEP DISCRETE\n RHS DEMAND 4 0.5\n RHS DEMAND 8 0.5\n"


def write(folder, stoch=INDEP, core=CORE, time=TIME, encoding="utf-8"):
    folder.mkdir(exist_ok=True)
    for suffix, text in (("cor", core), ("tim", time), ("sto", f"STOCH news\n{stoch}ENDATA\n")):
        (folder / f"news.{suffix}").write_text(text, encoding=encoding)
    return folder


def ending(*lines):
    return CORE.replace("ENDATA", "\n".join([*lines, "ENDATA"]))


def optimum(folder, count=None, **overrides):
    found = [
        solve_model(folder, count, overrides={"solver.gap": 1e-8, "solver.method": way} | overrides)
        for way in ("benders", "ef")
    ]
    assert found[0].objective == pytest.approx(found[1].objective, rel=1e-7)
    return found[0].objective


@pytest.mark.parametrize(
    ("stoch", "expected"),
    [
        (INDEP, 8 - 3 * 6),
        ("INDEP DISCRETE\n RHS DEMAND 4 TWO 0.5\n RHS DEMAND 8.0D0 TWO .5\n", 8 - 3 * 6),
        ("INDEP DISCRETE ADD\n RHS DEMAND -6 0.5\n RHS DEMAND -2 0.5\n", 8 - 3 * 6),
        ("INDEP DISCRETE MULTIPLY\n RHS DEMAND 0.4 0.5\n RHS DEMAND 0.8 0.5\n", 8 - 3 * 6),
        ("INDEP DISCRETE\n UP BND Y 4 0.5\n UP BND Y 8 TWO 0.5\n", 8 - 3 * 6),
        ("INDEP DISCRETE\n Y COST -2 0.5\n Y COST -6 0.5\n", 10 - 4 * 10),
        ("INDEP DISCRETE\n X STOCK -1 0.75\n X STOCK -0.5 0.25\n", 10 - 3 * 8.75),
        ("INDEP DISCRETE\n Y DEMAND 1 0.5\n Y DEMAND 2 0.5\n", 10 - 3 * 7.5),
        ("INDEP DISCRETE\n X DEMAND 0 0.5\n X DEMAND -1 0.5\n", 100 - 3 * 55),
        ("INDEP DISCRETE\n RHS COST 2 0.5\n RHS COST 4 0.5\n", 10 - 30 - 3),
        (INDEP + " Y COST -2 0.5\n Y COST -6 0.5\n", 8 - 4 * 6),
        # The second outcome of a block keeps the first one's price.
        ("BLOCKS\n BL B TWO 0.5\n RHS DEMAND 4\n Y COST -5\n BL B TWO 0.5\n RHS DEMAND 8\n", -22),
        ("SCENARIOS\n SC A ROOT 0.5 TWO\n Y COST -5\n SC B A 0.5 TWO\n RHS DEMAND 8\n", 10 - 45),
        ("SCENARIOS\n SC A ROOT 0.5 TWO\n Y COST -5\n SC B 'ROOT' 0.5 TWO\n RHS DEMAND 8\n", -27),
        ("", 10 - 30),
    ],
)
def test_each_kind_of_random_number(tmp_path, stoch, expected):
    assert optimum(write(tmp_path, stoch)) == pytest.approx(expected)


def test_a_random_range_and_a_maximum(tmp_path):
    # Y must lie from 10 - range to 10, and now loses 3 a unit.
    core = CORE.replace("ROWS", "OBJSENSE\n MAX\nROWS").replace("X COST 1", "X COST -1")
    stoch = "INDEP DISCRETE\n RANGES DEMAND 2 0.5\n RANGES DEMAND 6 0.5\n"
    result = solve_model(write(tmp_path, stoch, core))
    assert (result.sense, result.objective) == ("maximise", pytest.approx(-8 - 3 * 6))


def test_an_explicit_time_file_may_interleave_the_stages(tmp_path):
    x_lines = "    X COST 1 BUDGET 1\n    X STOCK -1\n"
    core = CORE.replace(x_lines, "").replace("RHS\n", x_lines + "RHS\n")
    rows = "ROWS\n COST A\n BUDGET A\n STOCK B\n DEMAND B\n"
    time = f"TIME\nPERIODS EXPLICIT\n A\n B\n{rows}COLUMNS\n X A\n Y B\nENDATA"
    assert solve_model(write(tmp_path, core=core, time=time)).design == {"X": pytest.approx(8)}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_files_as_people_save_them(tmp_path, encoding):
    core = "* Zeitungshändler\n\n" + CORE.replace("ROWS", "rows").replace(" ", "\t ")
    folder = write(tmp_path, INDEP.lower().replace("demand", "DEMAND"), core, encoding=encoding)
    (folder / "news.sto").rename(folder / "OTHER.STO")
    assert solve_model(folder / "news.cor").objective == pytest.approx(-10)


@pytest.mark.parametrize(
    ("law", "mean", "deviation"),
    [
        ("INDEP NORMAL\n RHS DEMAND 20 TWO 9\n", 20, 3),
        ("INDEP NORMAL ADD\n RHS DEMAND 20 TWO 9\n", 30, 3),
        ("INDEP UNIFORM\n RHS DEMAND 6 18\n", 12, 12**0.5),
        ("INDEP DISCRETE\n RHS DEMAND 0 0.8\n RHS DEMAND 5 0\n RHS DEMAND 10 0.2\n", 2, 4),
    ],
)
def test_a_sample_follows_its_law_and_not_the_ranks(tmp_path, law, mean, deviation):
    instance = Instance(write(tmp_path, law + " Y COST 1 1\n"), print)
    whole = instance.sampled(range(40_000), seed=3)
    assert [whole[:, 0].mean(), whole[:, 0].std()] == pytest.approx([mean, deviation], abs=0.08)
    assert np.array_equal(instance.sampled(range(700, 900), seed=3), whole[700:900])
    assert not np.array_equal(instance.sampled(range(200), seed=4), whole[:200])


@pytest.mark.slow
def test_a_sample_from_the_command_line_on_two_ranks_and_resumed(tmp_path):
    folder = write(tmp_path / "news", "INDEP UNIFORM\n RHS DEMAND 0 30\n")
    sample = "solve", folder, "--count", 300, "--seed", 5, "--out", tmp_path / "run"
    result = run_json(*sample, "--gap", 0.05, ranks=2)
    tight = run_json(*sample, "--gap", 1e-8, "--resume")
    assert result["lower_bound"] <= tight["objective"] <= result["objective"]
    truth = solve_model(folder, 300, seed=5, overrides={"solver.method": "ef"})
    assert tight["objective"] == pytest.approx(truth.objective)
    assert "seed was 5 and is 6" in run(*sample, "--seed", 6, "--resume").stderr
    # The true optimum orders 20, and gains 20.
    found = run_json("confidence", tmp_path / "run")
    for side in ("lower_bound", "upper_bound"):
        assert found[side]["mean"] == pytest.approx(-20, abs=1.5 * found[side]["half_width"])
    assert 0 < found["gap_upper_limit"] < 0.5


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"core": CORE.replace("BUDGET 1\n", "BUDGET 1,5\n")}, r"cor, line 8: '1,5' is not a num"),
        ({"core": CORE.replace("Y DEMAND", "Y DEMANd")}, r"cor, line 11: DEMANd is no row"),
        ({"core": CORE.replace("Y DEMAND", "Y STOCK")}, r"line 11: this value has been given"),
        ({"core": CORE.replace("ENDATA", "")}, "ends without ENDATA"),
        ({"core": CORE.replace("ENDATA", "QUADOBJ\nENDATA")}, "line 14: 'QUADOBJ' is not a sec"),
        ({"core": CORE.replace("Y DEMAND", "Y BUDGET")}, "row BUDGET holds the second-stage col"),
        ({"core": CORE.replace("ENDATA", " QUADOBJ\nENDATA")}, "line 14: 'QUADOBJ' is not a sec"),
        ({"core": CORE.replace("ROWS", "OBJNAME STOCK\nROWS")}, "line 2: OBJNAME names STOCK"),
        ({"core": CORE.replace("ROWS", "OBJSENSE\nROWS")}, "line 2: OBJSENSE needs one word"),
        (
            {"core": ending(" RHS2 DEMAND 5"), "stoch": INDEP.replace("RHS", "RHS2")},
            "sto, line 3: RHS2 is a second right-hand side set",
        ),
        (
            {"core": ending("BOUNDS", " UP A Y 5", " UP B Y 6"), "stoch": "INDEP\n UP B Y 4 1\n"},
            "sto, line 3: B is a second bound set",
        ),
        ({"time": TIME.replace("ENDATA", " Y DEMAND THREE\nENDATA")}, "has 3 periods .*THREE"),
        ({"stoch": INDEP.replace("8 0.5", "8 0.3")}, r"sto, line 3: .* add up to 0\.8"),
        ({"stoch": INDEP.replace("RHS", "Z")}, "line 3: Z is no column"),
        ({"stoch": INDEP.replace("DEMAND", "BUDGET")}, "side of the first stage random"),
        ({"stoch": INDEP.replace("DISCRETE", "GAMMA")}, "line 2: INDEP GAMMA cannot be read"),
        ({"stoch": INDEP + INDEP}, "line 6: line 3 draws the same number"),
        ({"stoch": "INDEP NORMAL\n RHS DEMAND 4 1\n"}, "continuous law.* --count N"),
        ({"stoch": "SCENARIOS\n SC A B 1 TWO\n"}, "parent B is no earlier scenario"),
    ],
)
def test_a_bad_file_gets_its_line_and_cause(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        solve_model(write(tmp_path, **change))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_damaged_files_are_read_or_refused_but_never_crash(tmp_path, seed):
    random, refused = np.random.default_rng(seed), 0
    stochs = [
        INDEP + " UP BND Y 4 TWO 1\nINDEP NORMAL MULTIPLY\n Y COST 1 2\n",
        "BLOCKS DISCRETE ADD\n BL B TWO 0.5\n RHS DEMAND 4 STOCK 1\n BL B TWO 0.5\n FX B Y 8\n",
        "SCENARIOS\n SC A ROOT 0.5 TWO\n Y COST -5\n SC B A 0.5 TWO\n RANGES DEMAND 8\n",
    ]
    core = CORE.replace("ENDATA", "RANGES\n R STOCK 4\nBOUNDS\n UP B Y 9\n BV B X\nENDATA")
    odd = ["", "\n", "nan", "inf", "-inf", "1e999", "-1", "\0", "'MARKER'", "ROWS\n", "é", "0"]
    for _ in range(250):
        texts = {"stoch": stochs[random.integers(3)], "core": core, "time": TIME}
        pool = [*odd, *" ".join(texts.values()).split()]
        name = random.choice(list(texts))
        words = texts[name].replace("\n", " \n").split(" ")
        for at in random.integers(len(words), size=random.integers(1, 4)):
            words[at] = pool[random.integers(len(pool))]
        folder = write(tmp_path, **texts | {name: " ".join(words)})
        refused += 1
        with contextlib.suppress(InputError):
            instance = Instance(folder, len)
            program = instance.program(instance.sampled(range(1), 0)[0])
            numbers = program.cost, program.lower, program.row_lower, program.row_upper
            assert not np.isnan(np.concatenate(numbers)).any()
            refused -= 1
    assert 100 < refused < 250


def test_every_published_core_is_read_as_highs_reads_it(shared, tmp_path):
    cores = [one for one in (shared / "data/smps").glob("*/*.cor") if one.stem != "pltexpA3"]
    for core in cores:
        (copy := tmp_path / "core.mps").write_bytes(core.read_bytes() + b"\n")
        (solver := highspy.Highs()).setOptionValue("output_flag", False)
        solver.readModel(str(copy))
        theirs, instance = solver.getLp(), Instance(core, len)
        ours = instance.program(instance._numbers[instance._random])
        parts = theirs.a_matrix_.value_, theirs.a_matrix_.index_, theirs.a_matrix_.start_
        assert not (sparse.csc_array(parts, ours.matrix.shape) - ours.matrix).count_nonzero()
        for own, name in (
            (ours.cost, "col_cost_"), (ours.lower, "col_lower_"), (ours.upper, "col_upper_"),
            (ours.row_lower, "row_lower_"), (ours.row_upper, "row_upper_"),
        ):  # fmt: skip
            assert np.array_equal(own, getattr(theirs, name)), (core, name)
        assert list(np.flatnonzero(ours.is_integer)) == [
            at for at, kind in enumerate(theirs.integrality_) if int(kind)
        ]
    assert len(cores) == 19


@pytest.mark.slow
@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"risk.beta": 0, "electrolyser.module_mw": 2},
        {"battery.capex_per_mwh": 1e4, "green.subsidy": 50, "offtake.period": "day"},
    ],
)
def test_a_study_exported_as_smps_has_the_same_optimum(tmp_path, keys):
    keys = keys | {"scenarios.synthetic": {"count": 4, "hours": 48}, "solver.gap": 1e-8}
    file = export_mps(None, tmp_path / "plant.cor", overrides=keys)
    expected = solve_study(overrides=keys).objective
    assert optimum(file) == pytest.approx(expected, rel=1e-7)
    assert optimum_in_scip(file) == pytest.approx(expected, rel=1e-7)
    (tmp_path / "plant.cor").unlink()
    with pytest.raises(InputError, match=r"plant\.tim: already exists"):
        export_mps(None, file, overrides=keys)


def test_an_exported_sample_keeps_random_bounds_entries_and_its_risk(tmp_path):
    stoch = "INDEP UNIFORM\n UP B Y 2 9\n X DEMAND -0.1 0\n Y COST -5 -2\n RANGES DEMAND 9 12\n"
    folder, risk = write(tmp_path / "news", stoch), {"risk.beta": 0.5, "risk.alpha": 0.7}
    file = export_mps(folder, tmp_path / "sample.cor", count=20, overrides=risk)
    assert optimum(file) == pytest.approx(optimum(folder, 20, **risk))


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        ("one-name-twice", 60),
        ("dollar", 60),
        ("objname", 60),
        ("second-rhs", 60),
        ("indented-headers", 4),
    ],
)
def test_files_of_other_programs(case, expected):
    assert optimum(CASES / case) == pytest.approx(expected)


def read(folder, **files):
    """The last scenario's program, and the notes."""
    instance = Instance(write(folder, **files), (notes := []).append)
    return instance.program(instance.listed(range)[2][-1]), " ".join(notes)


@pytest.mark.parametrize("indent", ["", " ", "\t"])
@pytest.mark.parametrize("comment", ["", " $ a note 1", " $note 1"])
@pytest.mark.parametrize("row", ["DEMAND", "RHS", "$DEMAND"])
def test_indents_and_comments_change_nothing(tmp_path, indent, comment, row):
    core = ending("BOUNDS", " UP B Y 9").replace("ROWS", "OBJSENSE MIN\nOBJNAME\n COST\nROWS")
    time = TIME.replace("PERIODS", "PERIODS IMPLICIT")
    texts = {"core": core, "time": time, "stoch": INDEP + "BLOCKS DISCRETE ADD\n"}
    plain = Instance(write(tmp_path, **texts), print).fingerprint()
    # Where a name starts with $, a comment needs a $ of its own.
    comment = " $ note" if comment and row[0] == "$" else comment
    for key, text in texts.items():
        lines = [one + comment * (len(one.split()) > 1) for one in text.split("\n")]
        texts[key] = textwrap.indent("* A title\n" + "\n".join(lines), indent)
        texts[key] = texts[key].replace("DEMAND", row)
    assert Instance(write(tmp_path, **texts), print).fingerprint() == plain


@pytest.mark.parametrize(
    ("sides", "ranges", "row", "random", "expected", "meaning"),
    [
        ("rhs", "rhs", "STOCK", "rhs", (-np.inf, 8), "the right-hand sides"),
        ("rhs", "rhs", "DEMAND", "rhs", (5, 8), "the right-hand sides"),
        ("B", "rhs", "DEMAND", "RHS", (5, 8), "the right-hand sides"),
        ("B", "B", "STOCK", "B", (-np.inf, 8), "the right-hand sides"),
        ("B", "B", "DEMAND", "B", (2, 10), "the ranges"),
        ("X", "R", "STOCK", "X", (-np.inf, 8), "the right-hand sides"),
        ("Y", "R", "STOCK", "Y", (-np.inf, 10), "a column"),
        ("rhs", "rhs", "DEMAND", "RANGES", (2, 10), None),
        ("RNG", "R", "DEMAND", "RNG", (5, 8), None),
        ("b", "B", "DEMAND", "b", (5, 8), None),
    ],
)
def test_a_name_with_two_meanings(tmp_path, sides, ranges, row, random, expected, meaning):
    core = ending("RANGES", f" {ranges} {row} 3").replace("RHS BUDGET", f"{sides} BUDGET")
    program, notes = read(tmp_path, core=core, stoch=INDEP.replace("RHS", random))
    assert (program.row_lower[2], program.row_upper[2]) == expected
    assert f"is read as {meaning}" in notes if meaning else not notes


def test_only_the_first_set_of_each_kind_counts(tmp_path):
    first = [" A STOCK 1"], ["RANGES", " A STOCK 2"], ["BOUNDS", " UP A Y 9"]
    second = [" B DEMAND 5 STOCK 3"], [" B DEMAND 1"], [" BV B X", " UP B Y 7"]
    folders = []
    for name, parts in (("one", first), ("two", map(list.__add__, first, second))):
        core = ending(*(line for part in parts for line in part)).replace("RHS BUDGET", "A BUDGET")
        folders.append(write(tmp_path / name, core=core))
    notes = []
    assert len({Instance(folder, notes.append).fingerprint() for folder in folders}) == 1
    assert len(notes) == 3 and all("set B is ignored" in note for note in notes)


@pytest.mark.parametrize(
    ("bounds", "ours", "of_highs", "note"),
    [
        ([" UP B Y -2"], (-np.inf, -2), (0, -2), "lower bound of Y, as in CPLEX. HiGHS and SCIP"),
        ([" UP B Y 3", " UP B Y 9"], (0, 9), (0, 3), "line 16: this bound replaces"),
        ([" MI A Y", " UP B Y 9"], (-np.inf, 9), (-np.inf, 9), "set A has no values"),
        ([" LO B Y -5", " UP B Y -2"], (-5, -2), (-5, -2), ""),
    ],
)
def test_bounds_on_which_readers_differ_get_a_note(tmp_path, bounds, ours, of_highs, note):
    program, notes = read(tmp_path, core=(core := ending("BOUNDS", *bounds)))
    assert (program.lower[1], program.upper[1]) == ours
    assert note in notes and bool(note) == bool(notes)
    (tmp_path / "core.mps").write_text(core)
    (solver := highspy.Highs()).setOptionValue("output_flag", False)
    solver.readModel(str(tmp_path / "core.mps"))
    assert (solver.getLp().col_lower_[1], solver.getLp().col_upper_[1]) == of_highs


@pytest.mark.parametrize("naming", ["OBJNAME COST", "OBJNAME\nCOST"])
def test_objname_chooses_among_the_free_rows(tmp_path, naming):
    core = CORE.replace("ROWS\n", f"{naming}\nROWS\n N OTHER\n")
    program, notes = read(tmp_path, core=core.replace("X STOCK -1", "X STOCK -1 OTHER 7"))
    assert list(program.cost) == [1, -3] and "ignored: OTHER" in notes


@pytest.mark.parametrize("method", ["benders", "ph", "ef"])
def test_the_sense_is_suggested_and_can_be_set(method):
    def solved(case, **keys):
        return solve_model(CASES / case, overrides={"solver.method": method} | keys)

    with pytest.raises(InputError, match=r"unbounded.*\n.*no OBJSENSE.* --sense maximise"):
        solved("unmarked-max")
    result = solved("unmarked-max", sense="MAXIMIZE")
    assert (result.sense, result.objective) == ("maximise", pytest.approx(-4, rel=1e-4))
    # This file says MAXIMIZE, so there is no doubt to raise.
    with pytest.raises(InputError, match=r"unbounded[^\n]*$"):
        solved("maximize")
    result = solved("maximize", sense="min")
    assert result.objective == pytest.approx(60, rel=1e-4)
    assert "against its OBJSENSE" in " ".join(result.notes)


def test_a_comment_does_not_set_the_sense_but_gets_a_hint(tmp_path):
    program, notes = read(tmp_path, core="*SENSE:Maximize\n" + CORE)
    assert list(program.cost) == [1, -3] and "line 1: a comment" in notes and "--sense" in notes


def test_confidence_keeps_the_sense():
    result = solve_model(CASES / "unmarked-max", 8, overrides={"sense": "maximise"})
    assert -5 < assess_confidence(result, replications=3).lower_bound.mean < -3
    with pytest.raises(InputError, match="the sense has changed"):
        assess_confidence(result, overrides={"sense": "minimise"})


def test_the_flag_for_the_sense():
    assert json_here("solve", CASES / "unmarked-max", "--sense", "max")["sense"] == "maximise"
    for words in ([], ["mpisppy.tests.examples.farmer", "--count", "3"]):
        done = run_here("solve", *words, "--sense", "max")
        assert done.returncode == 2 and "--sense is for an SMPS instance" in done.stderr


def optimum_in_scip(core):
    from pyscipopt import Model

    names = [core.with_suffix(suffix).name for suffix in (".cor", ".tim", ".sto")]
    core.with_suffix(".smps").write_text("\n".join([*names, ""]))
    (model := Model()).hideOutput()
    model.readProblem(str(core.with_suffix(".smps")))
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize(
    ("column", "first", "second"),
    [
        ("X", "UP B Y 4", "UP B Y 8"),
        ("X", "UP B Y 1e30", "UP B Y 4"),
        ("X", "FX B Y 2", "FX B Y 4"),
        ("X", "RHS DEMAND 1e30", "RHS DEMAND 4"),
        ("X", "RHS COST 2", "RHS COST 4"),
        ("X", "RANGES DEMAND 2", "RANGES DEMAND 6"),
        ("rhs_x", "rhs_x DEMAND 0", "rhs_x DEMAND -1"),
    ],
)
def test_scip_reads_an_export_as_we_do(tmp_path, column, first, second):
    texts = {"core": CORE.replace(" X ", f" {column} "), "time": TIME.replace(" X ", f" {column} ")}
    folder = write(tmp_path / "news", f"INDEP\n {first} 0.5\n {second} 0.5\n", **texts)
    file = export_mps(folder, tmp_path / "news.cor")
    assert [optimum(file), optimum_in_scip(file)] == pytest.approx([optimum(folder)] * 2)


def test_scip_reads_an_export_without_a_first_stage_row(tmp_path):
    file = export_mps(CASES / "no-first-stage-row", tmp_path / "a.cor")
    assert [optimum(file), optimum_in_scip(file)] == pytest.approx([10, 10])
