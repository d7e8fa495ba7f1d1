"""The solvers agree with each other, report failure as a status, and drive a robot."""

import importlib.util
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.solvers import record
from ciao_star_ros import InputError, Planner, Robot, Settings
from ciao_star_ros.robot.dynamics import A2, J2, OMEGA, STATES, V2, linearize
from ciao_star_ros.sim.runner import simulate
from ciao_star_ros.sim.scenario.format import load_scenario
from ciao_star_ros.sim.verdict.judge import motion
from ciao_star_ros.solvers import make_solver, standard
from ciao_star_ros.solvers.program import BOUND, COUNT, ENTRIES, STAGE, WEIGHT, WIDTH, Program, Rows

seeds = st.integers(0, 2**32 - 1)
CLARABEL = pytest.param(
    "clarabel", marks=pytest.mark.skipif(not importlib.util.find_spec("clarabel"), reason="clarabel is not installed")
)
LIBRARIES = ("highs", "ecos", "osqp", CLARABEL)
SHORT_TRIP = """
robot: {model: holonomic, radius: 0.2, max_speed: 1.5, max_accel: 3, max_jerk: 20, max_turn_rate: 2, max_turn_accel: 6}
start: [0.0, 0.0]
goal: [2.0, 0.0]
time_limit: 10
obstacles: [{circle: [1.0, -0.5, 0.35]}]
planner: {horizon: 1.5, rate: 5, step: 0.2}
"""


@pytest.fixture(autouse=True, scope="module")
def no_hurry():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(standard, "TIME_LIMIT", 600.0)
        yield


@pytest.fixture
def trip(tmp_path):
    (tmp_path / "trip.yaml").write_text(SHORT_TRIP)
    return tmp_path / "trip.yaml"


def table(rows):
    """Return `Rows` for a list of stage, indices, values, bound and weight."""
    pattern, values = np.zeros((len(rows), ENTRIES + 2), np.uint32), np.zeros((len(rows), ENTRIES + 2))
    for i, (stage, indices, entries, bound, weight) in enumerate(rows):
        pattern[i, : len(indices)], values[i, : len(indices)] = stage * WIDTH + np.array(indices), entries
        pattern[i, [COUNT, STAGE]], values[i, [BOUND, WEIGHT]] = (len(indices), stage), (bound, weight)
    return Rows(pattern, values)


def random_program(seed, holonomic=True, balls=True, curvature=1.0):
    """Return a program whose hard constraints hold, with room, for some random motion."""
    random, rows, cones = np.random.default_rng(seed), [], []
    n, moves = random.integers(4, 12), np.ones(WIDTH, bool)
    moves[[V2, A2, STATES + J2]] = holonomic
    J, z = np.empty((n, STATES, WIDTH)), random.normal(0, 1, (n + 1, WIDTH)) * moves
    defects, z[0, :STATES], z[n, STATES:] = random.normal(0, 0.05, (n, STATES)) * moves[:STATES], 0.0, 0.0
    for k in range(n):
        linearize(holonomic, *np.split(random.normal(0, 1, WIDTH), [STATES]), random.uniform(0.1, 0.4), J[k])
        z[k + 1, :STATES] = J[k] @ z[k] + defects[k]
        rows += [
            (k, [i], [sign], abs(z[k, i]) + 1, np.inf) for i in range(STATES, WIDTH) for sign in (1, -1) if moves[i]
        ]
    for k in range(1, n):
        for weight in (np.inf, *10 ** random.uniform(0, 2.9, 2)):
            indices, g = random.choice(np.flatnonzero(moves), 4, replace=False), random.normal(0, 1, 4)
            room = random.uniform(0.1 if weight == np.inf else -0.5, 1.0)
            rows.append((k, indices, g, g @ z[k, indices] + room, weight))
            cones.append((k, [], [], max(room, 0.0), weight))
            cones += [(k, indices[pair], g[pair], g[pair] @ z[k, indices[pair]], weight) for pair in ([0, 1], [2, 3])]
    quadratic = curvature * random.uniform(0.01, 1, z.shape)
    linear = random.normal(0, 3, z.shape) * moves
    linear[n, STATES:] = 0.0
    return Program(J, defects, z[n, OMEGA:STATES].copy(), quadratic, linear, table(rows), table(cones if balls else []))


def cost_of(name, program, accuracy=1e-4):
    """Return the cost of the motion that the solver's controls truly lead to."""
    z, status = make_solver(name).solve(program)
    assert z is not None, status
    for k, (J, defect) in enumerate(zip(program.jacobians, program.defects, strict=True)):
        z[k + 1, :STATES] = J @ z[k] + defect
    cost, missed = standard.evaluate(program, z)
    assert missed < accuracy
    assert z[-1, OMEGA:STATES] == pytest.approx(program.final, abs=1e-4 if name == "stagewise" else 1e-9)
    return cost


@pytest.mark.parametrize("name", ["ecos", CLARABEL])
@given(seeds, st.booleans())
def test_the_stagewise_solver_agrees_on_cone_programs(name, seed, holonomic):
    program = random_program(seed, holonomic)
    assert cost_of("stagewise", program) == pytest.approx(cost_of(name, program), abs=0.01, rel=1e-4)


@given(seeds, st.booleans())
def test_the_stagewise_solver_agrees_with_highs_on_linear_programs(seed, holonomic):
    program = random_program(seed, holonomic, balls=False, curvature=0.0)
    assert cost_of("stagewise", program) == pytest.approx(cost_of("highs", program), abs=0.01, rel=1e-4)


@settings(max_examples=10)
@given(seeds, st.booleans())
def test_osqp_agrees_on_quadratic_programs(seed, holonomic):
    program = random_program(seed, holonomic, balls=False)
    assert cost_of("osqp", program, 0.01) == pytest.approx(cost_of("ecos", program), abs=0.5, rel=0.02)


def test_polygons_and_chords_are_on_the_safe_side_and_lose_little(trip):
    for program in record(trip, {"planner.regions": "l2"})[:8]:
        best, guess = cost_of("ecos", program), standard.evaluate(program, np.zeros_like(program.linear))[0]
        assert best - 0.01 <= cost_of("highs", program) <= best + 0.25 * (guess - best) + 0.1


@pytest.mark.parametrize("name", ["stagewise", *LIBRARIES])
def test_an_infeasible_program_gets_a_status_and_spoils_nothing(name):
    program, solver = random_program(1), make_solver(name)
    contradiction = table([(2, [0], [1.0], -1.0, np.inf), (2, [0], [-1.0], -1.0, np.inf)])
    rows = Rows(*(np.vstack(pair) for pair in zip(program.rows, contradiction, strict=True)))
    assert solver.solve(program).z is not None
    z, status = solver.solve(program._replace(rows=rows))
    assert z is None and "infeasible" in status.lower()
    assert solver.solve(program).z is not None


@pytest.mark.parametrize("name", ["highs", CLARABEL])
def test_a_solver_gives_up_at_the_time_limit(name, monkeypatch):
    monkeypatch.setattr(standard, "TIME_LIMIT", 1e-9)
    z, status = make_solver(name).solve(random_program(1))
    assert z is None and "time" in status.lower()


def test_highs_needs_fewer_iterations_from_the_last_basis():
    programs, warm = (
        record(Path(__file__).parents[2] / "scenarios/situations/door.yaml", {"time_limit": 1})[-6:],
        make_solver("highs"),
    )
    warm.solve(programs[0])
    counts = np.zeros(2)
    for program in programs[1:]:
        for i, solver in enumerate([warm, make_solver("highs")]):
            assert solver.solve(program).status == "optimal"
            counts[i] += solver.iterations
    assert counts[0] < 0.6 * counts[1]


@pytest.mark.parametrize("name", LIBRARIES)
def test_the_programs_of_a_car_are_solved(name):
    """Its steering rows leave almost no room where it rests."""
    programs = record(Path(__file__).parents[2] / "scenarios/situations/car_slalom.yaml", {"time_limit": 2})
    for program in programs[5::10]:
        assert make_solver(name).solve(program).z is not None


def test_a_missing_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "clarabel", None)
    monkeypatch.delitem(sys.modules, "ciao_star_ros.solvers.clarabel_", raising=False)
    with pytest.raises(InputError, match=r"planner\.solver: clarabel needs the Python package clarabel"):
        Planner(Robot(), Settings(solver="clarabel"))


@pytest.mark.parametrize("name", LIBRARIES)
@pytest.mark.parametrize(
    ("regions", "model"),
    [("polytope", "differential"), ("l1", "holonomic"), ("l2", "holonomic"), ("linf", "differential")],
)
def test_each_library_drives_to_the_goal(trip, name, regions, model):
    chosen = {"planner.solver": name, "planner.regions": regions, "robot.model": model}
    result = simulate(load_scenario(trip, chosen | {"planner.cost": "quadratic" if name == "osqp" else "time"}))
    assert result.verdict.passed and not result.notes["uncertified_ticks"]


def test_the_quadratic_cost_is_gentler(trip):
    efforts = []
    for cost in ("time", "quadratic"):
        result = simulate(load_scenario(trip, {"planner.cost": cost, "planner.horizon": 4.0}))
        assert result.verdict.passed
        series = motion(result.scenario.robot, result.trajectory)
        efforts.append(np.array([(series[name] ** 2).sum() for name in ("max_accel", "max_jerk")]))
    assert (efforts[1] < 0.75 * efforts[0]).all()
