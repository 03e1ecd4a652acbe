"""A solver's own options: what is refused, and that none of them buys a proof."""

import re

import pytest

from ccmlbp_linopy.problem.errors import InputError
from ccmlbp_linopy.solvers.interface import Options, Termination
from ccmlbp_linopy.solvers.option_kinds import OPTION_KINDS
from ccmlbp_linopy.solvers.run import solve_model
from ccmlbp_linopy.solvers.settings import adapter_module, check_options, native_settings
from tests.solvers.covers import MEDIUM, MEDIUM_OPTIMUM

GAPS = {
    "highs": [{"mip_rel_gap": 0.5}, {"mip_abs_gap": 500}, {"mip_max_improving_sols": 1}],
    "cplex": [{"mip.tolerances.mipgap": 0.5}, {"mip.tolerances.absmipgap": 500}, {"mip.limits.solutions": 1}],
    "scip": [{"limits/gap": 0.5}, {"limits/absgap": 500}, {"limits/solutions": 1}],
    "gurobi": [{"MIPGap": 0.5}, {"MIPGapAbs": 500}, {"SolutionLimit": 1}],
}
UNSOUND = {
    "highs": [{"mip_feasibility_tolerance": 0.01}, {"objective_bound": 100}],
    "cplex": [
        {"mip.tolerances.integrality": 0.4},
        {"mip.tolerances.uppercutoff": 100},
        {"mip.tolerances.objdifference": 500},
    ],
    "scip": [{"numerics/feastol": 1e-3}, {"numerics/epsilon": 1e-3}],
    "gurobi": [{"IntFeasTol": 0.1}, {"Cutoff": 100}],
}


def test_a_loosened_gap_gives_a_true_bound_and_no_proof(solver):
    for settings in GAPS[solver]:
        outcome = solve_model(MEDIUM, solver, Options(settings=settings))
        assert outcome.termination is Termination.LIMIT, settings
        assert outcome.bound <= MEDIUM_OPTIMUM <= outcome.objective and "stopped early" in outcome.message


def test_a_loosened_tolerance_or_a_cutoff_gives_no_bound_and_says_why(solver):
    for settings in UNSOUND[solver]:
        states = []
        outcome = solve_model(MEDIUM, solver, Options(settings=settings), on_progress=states.append)
        assert outcome.termination is Termination.LIMIT and outcome.root_bound is None, settings
        assert all(state.bound < 0 for state in (*states, outcome))
        assert outcome.objective is None or outcome.objective >= MEDIUM_OPTIMUM
        assert f"`{next(iter(settings))}`" in outcome.message


def test_other_options_reach_the_solver_and_keep_the_proof(solver):
    settings, in_the_log = {
        "highs": ({"presolve": False}, "Presolve is switched off"),
        "cplex": ({"preprocessing.presolve": "off"}, "CPXPARAM_Preprocessing_Presolve"),
        "scip": ({"presolving/maxrounds": "0"}, "presolving (0 rounds"),
        "gurobi": ({"presolve": "0"}, "Presolve  0"),
    }[solver]
    outcome = solve_model(MEDIUM, solver, Options(settings=settings))
    assert (outcome.termination, outcome.objective) == ("optimal", MEDIUM_OPTIMUM)
    assert in_the_log in outcome.solver_log


def test_bad_options_are_refused_with_their_cause(solver):
    [gap] = GAPS[solver][0]
    limit = {"highs": "time_limit", "cplex": "timelimit", "scip": "limits/time", "gurobi": "TimeLimit"}[
        solver
    ]
    for options, cause in [
        ({f"{gap}p": 0}, f"did you mean `{gap}`"),
        ({gap: "wide"}, "takes a number, not 'wide'"),
        ({gap: "nan"}, "takes a number"),
        ({gap: -1}, "cannot be -1"),
        ({gap: 0, gap.upper(): 0}, "given twice"),
        ({limit: 5}, "use `--time-limit`"),
    ]:
        with pytest.raises(InputError, match=re.escape(cause)):
            check_options(solver, options)
    assert native_settings(solver, {gap.upper(): "1e-2"}) == {gap: 0.01}


def test_every_pattern_names_an_option_of_the_installed_solver(solver):
    """A solver that renamed a tolerance would otherwise take it for a harmless option."""
    kinds, names = OPTION_KINDS[solver], adapter_module(solver).option_defaults()
    for patterns in (*kinds.reserved, kinds.gaps, kinds.tolerances, kinds.unsound):
        for pattern in re.split(r"\|(?![^(]*\))", patterns):
            assert any(re.fullmatch(pattern, name) for name in names), pattern
