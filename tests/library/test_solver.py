"""HiGHS in trouble, short of time, and shared with other code in the process."""

import json
import subprocess
import sys

import highspy
import pytest

from tests.library.cases import headroom
from windband.errors import SolveError
from windband.solver import engine
from windband.solver.deadline import Deadline, OutOfTimeError
from windband.solver.program import Program
from windband.solver.solution import InfeasibleError

STATUS = highspy.HighsModelStatus
NEIGHBOURS = """
import json, sys
import highspy, windband

def other():
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("threads", 3)
    highs.maximize(highs.addVariable(0, 7))
    return highs.getObjectiveValue()

def ours():
    result = windband.assess(windband.Case.model_validate_json(sys.argv[1]))
    return [round(result.limits["W"].upper_mw[0], 3), result.warnings]

print(json.dumps([globals()[name]() for name in sys.argv[2:]]))
"""


@pytest.mark.parametrize("order", [("other", "ours", "other"), ("ours", "other", "ours")])
def test_other_code_may_use_highs_with_another_thread_count(order):
    command = [sys.executable, "-c", NEIGHBOURS, json.dumps(headroom()), *order]
    run = subprocess.run(command, capture_output=True, text=True, check=True)
    assert json.loads(run.stdout) == [{"other": 7, "ours": [150, []]}[name] for name in order]


def troubled(monkeypatch, status, unless, integer=False):
    """min x, x >= 2.5, on a HiGHS that answers `status` unless it has these options."""
    run = engine._run_once

    def run_badly(highs, deadline, integer):
        cured = all(highs.getOptionValue(name)[1] == value for name, value in unless.items())
        return run(highs, deadline, integer) if cured else status

    monkeypatch.setattr(engine, "_run_once", run_badly)
    program = Program()
    x = program.variable(integer=integer)
    program.at_most(2.5, x)
    program.minimise(x)
    return program


@pytest.mark.parametrize("status", [STATUS.kSolveError, STATUS.kNotset, STATUS.kUnknown])
@pytest.mark.parametrize(
    "cure", [{"solver": "ipx"}, {"presolve": "off"}, {"simplex_scale_strategy": 0}]
)
def test_numerical_trouble_is_retried_another_way(monkeypatch, status, cure):
    program = troubled(monkeypatch, status, cure)
    assert program.solve(Deadline()).objective == pytest.approx(2.5)
    assert program._highs.getOptionValue("presolve")[1] == "choose"


@pytest.mark.parametrize("status", [STATUS.kInfeasible, STATUS.kSolveError])
@pytest.mark.parametrize(("integer", "least"), [(False, 2.5), (True, 3)])
def test_a_fault_of_presolve_is_not_believed(monkeypatch, status, integer, least):
    program = troubled(monkeypatch, status, {"presolve": "off"}, integer)
    assert program.solve(Deadline()).objective == pytest.approx(least)


def test_trouble_that_nothing_cures_is_named(monkeypatch):
    program = troubled(monkeypatch, STATUS.kSolveError, {"solver": "none"})
    with pytest.raises(SolveError, match="Solve error"):
        program.solve(Deadline())


def test_a_program_with_no_solution_is_still_infeasible():
    program = Program()
    program.at_most(2, program.variable(0, 1))
    with pytest.raises(InfeasibleError):
        program.solve(Deadline())


def blocks():
    """200 of them, each with x + y + z = 2.5 in many ways that cost the same."""
    program = Program()
    program.tune(presolve="off")
    for _ in range(200):
        x, y, z = program.variables(3, 0, 1)
        program.equal(x + y + z, 2.5)
        program.at_most(x - y, 0.25)
    return program


def test_a_column_that_pays_leaves_the_rest_of_the_basis_alone():
    program = blocks()
    row = program.equal(0.0, 1.0)
    program.columns([{row: 1.0}], 2.0, 10.0)
    assert program.relax(Deadline()).objective == pytest.approx(10)
    program.columns([{row: 1.0}], 0.5, 4.0)
    assert program.relax(Deadline()).objective == pytest.approx(7)
    assert program._highs.getInfo().simplex_iteration_count < 5


def test_columns_that_have_drifted_off_their_rows_are_worked_out_again(monkeypatch):
    """Long runs of the simplex method have left them 0.0003 off, until it factorised afresh."""
    read, restart, fresh = highspy.Highs.getSolution, highspy.Highs.setBasis, []

    def drifted(highs):
        found = read(highs)
        found.col_value = [x + 3e-4 * (not fresh) for x in found.col_value]
        return found

    monkeypatch.setattr(highspy.Highs, "getSolution", drifted)
    monkeypatch.setattr(highspy.Highs, "setBasis", lambda *given: fresh.append(restart(*given)))
    sums = blocks().relax(Deadline()).columns.reshape(-1, 3).sum(axis=1)
    assert sums == pytest.approx(2.5, abs=1e-9)


def test_a_large_program_stops_growing_at_its_deadline():
    program = Program(Deadline(0))
    with pytest.raises(OutOfTimeError):
        [program.at_most(program.variable(), 1) for _ in range(10_000)]
    assert program.size[0] < 1_000
