"""Scenarios that are cut into pieces, against whole ones and against the extensive form."""

import numpy as np
import pytest
from helpers import solve_problem
from hourly_programs import hourly_problem

from h2decomp.solve.problem import SeedRequest
from h2decomp.solve.progress import Status
from h2decomp.solve.recourse.interior_point import crossover, mehrotra, parts, pieces, system
from h2decomp.solve.runtime.threads import using_threads

pytestmark = pytest.mark.slow


@pytest.fixture
def cuts(monkeypatch):
    """Cut even short scenarios, and list what comes of each try."""
    found = []

    def recorded(form, count):
        found.append((form, pieces.cut_into_pieces(form, count)))
        return found[-1][1]

    monkeypatch.setattr(pieces, "LEAST_SIZE", 700)
    monkeypatch.setattr(parts, "cut_into_pieces", recorded)
    return found


def small(seed):
    return hourly_problem(seed, 400, count=1 + seed % 5, buses=1 + seed % 3)[0]


def seed_of(problem, **more):
    request = SeedRequest(**{"should_stop": lambda: False, "settle": lambda x: x.clip(0)} | more)
    return problem.recourse.seed(problem, range(len(problem.probabilities)), request)


def optimum_of(problem):
    return solve_problem(problem, 1e-9, method="ef", ef_algorithm="ipm").log[-1].objective


@pytest.mark.parametrize("seed", range(15))
def test_the_seed_of_cut_scenarios_is_the_certificate(cuts, seed):
    problem = small(seed)
    solution = solve_problem(problem, 1e-6)
    form, cut = cuts[0]
    assert cut.columns.size > 0.8 * len(form.columns)
    assert (solution.status, len(solution.log), problem.recourse.notes()) == (Status.OPTIMAL, 1, [])
    # Only the whole problem and the design's own block were analysed: nothing was priced again.
    assert len(cuts) == 2
    truth = optimum_of(hourly_problem(seed, 400, 1 + seed % 5, 1 + seed % 3, False, "simplex")[0])
    assert solution.log[-1].bound <= truth * (1 + 1e-9)
    assert solution.log[-1].objective == pytest.approx(truth, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_pieces_take_the_same_steps_as_whole_scenarios(cuts, monkeypatch, seed):
    def first_steps():
        problem, seen, advance = small(seed), [], system.System.advance
        with monkeypatch.context() as patch:
            patch.setattr(mehrotra, "MOST_ITERATIONS", 4)
            patch.setattr(system.System, "advance", lambda *a: seen.append(advance(*a)) or seen[-1])
            seed_of(problem)
            design = np.tile([30.0, 100.0, 10.0], 1 + seed % 3)
            problem.recourse._by_interior_point(list(problem.held), design)
        return np.concatenate([np.ravel(one[:3]) for one in seen])

    in_pieces = first_steps()
    assert all(cut for form, cut in cuts if len(form.columns))
    monkeypatch.setattr(parts, "cut_into_pieces", lambda *_: None)
    assert in_pieces == pytest.approx(first_steps(), rel=1e-4)


@pytest.mark.parametrize("buses", [1, 4])
@pytest.mark.parametrize("seed", range(4))
def test_one_year_alone_fills_the_lanes_of_several_packs(seed, buses):
    recourse = hourly_problem(seed, 8760, buses=buses)[0].recourse
    _, (form, found) = recourse.family_of([recourse.program_of(0)], b"")
    count = len(found.pieces.columns)
    assert count >= 8
    assert count / (-(-count // 4) * 4) > 0.85
    assert found.rest.columns.size < 0.03 * len(form.columns)


def test_threads_change_no_digit(cuts, monkeypatch):
    monkeypatch.setattr(system, "_LEAST_SIZE_FOR_THREADS", 0)
    seeds = []
    for threads in (1, 3):
        with using_threads(threads):
            seeds.append(seed_of(small(4)))
    assert np.array_equal(seeds[0].design, seeds[1].design)
    assert np.array_equal(seeds[0].cuts.slopes, seeds[1].cuts.slopes)


@pytest.mark.parametrize("slack", [0.03, 0.3, 3.0, 30.0])
def test_another_start_changes_the_number_of_steps_little(monkeypatch, slack):
    def steps():
        asked = []
        assert seed_of(hourly_problem(1, 1000, 3, 2)[0], should_stop=lambda: bool(asked.append(1)))
        return len(asked)

    usual = steps()
    monkeypatch.setattr(mehrotra, "START_SLACK", slack)
    assert steps() < 1.5 * usual


def test_a_breakdown_keeps_the_progress(monkeypatch):
    lengths, steps = mehrotra.step_lengths, []

    def spoilt(*arguments):
        steps.append(lengths(*arguments))
        return steps[-1] * (np.nan if len(steps) == breaks_at else 1.0)

    monkeypatch.setattr(mehrotra, "step_lengths", spoilt)
    breaks_at = 0
    truth, usual = solve_problem(small(2), 1e-6), len(steps)
    steps.clear()
    breaks_at = usual - 4
    solution = solve_problem(small(2), 1e-6)
    assert breaks_at < len(steps) < breaks_at + usual
    assert (solution.status, len(solution.log)) == (Status.OPTIMAL, 1)
    assert solution.log[-1].objective == pytest.approx(truth.log[-1].objective, rel=1e-6)


def test_a_thousand_decisions_get_a_seed():
    problem, notes = hourly_problem(3, 1000, count=3, commits=True, algorithm="auto")
    solution = solve_problem(problem, 1e-5)
    assert notes == ["The interior point solves the scenarios' LPs."]
    assert (solution.status, len(solution.log)) == (Status.OPTIMAL, 1)
    truth = optimum_of(hourly_problem(3, 1000, 3, 1, True, "simplex")[0])
    assert solution.log[-1].objective == pytest.approx(truth, rel=1e-5)


def test_simplex_takes_what_is_too_dense(monkeypatch):
    monkeypatch.setattr(parts, "_MOST_PRODUCTS", 10)
    problem = hourly_problem(0, 48, 2)[0]
    assert solve_problem(problem, 1e-6).log[-1].objective == pytest.approx(
        optimum_of(problem), 2e-6
    )
    assert problem.recourse.notes() == [
        "Simplex took over, because the second stage is too dense for the interior point."
    ]


@pytest.mark.parametrize("window", [400, 10**6])
def test_a_crossover_ends_at_a_vertex_or_in_windows_near_one(monkeypatch, window):
    problem = hourly_problem(1, 400)[0]
    recourse, design = problem.recourse, np.array([200.0, 100.0, 30.0])
    central_cut, central = recourse.solve(0, design, at_vertex=False)
    monkeypatch.setattr(crossover, "WINDOW", window)
    cut, vertex = recourse.solve(0, design)
    program = recourse.program_of(0)
    assert cut.cost == pytest.approx(central_cut.cost, rel=1e-7, abs=1e-2)
    activity = program.matrix @ vertex
    assert (np.maximum(program.row_lower - activity, activity - program.row_upper) < 1e-5).all()

    def freedom(values):
        """How many more variables lie inside their bounds than there are tight rows to fix them."""
        inside = (np.minimum(values - program.lower, program.upper - values) > 1e-5)[3:]
        tight = program.row_upper - program.matrix @ values < 1e-5
        rows = program.matrix[:, 3:].toarray()[np.ix_(tight, inside)]
        return inside.sum() - np.linalg.matrix_rank(rows)

    assert freedom(central) > 100
    assert freedom(vertex) <= (0 if window > 2400 else freedom(central) // 10)
