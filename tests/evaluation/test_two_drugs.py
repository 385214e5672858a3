"""The engine, measures, scenarios and commands on a grid."""

import json

import numpy as np
import pytest
from typer.testing import CliRunner

import bayesdose as bd
from bayesdose.cli._main import app
from bayesdose.evaluation._engine import simulate_each
from bayesdose.report import protocol_document
from bayesdose.rules._rule import rule_of

RATES = [[0.1, 0.2, 0.45], [0.3, 0.32, 0.6]]
GRID = {"doses": ([0, 10, 20, 40], [1, 2, 3]), "forbidden": [(3, 2)], "max_patients": 18}
DESIGNS = {
    "boin": lambda: bd.CombinationBOIN(0.3, **GRID),
    "barred": lambda: bd.CombinationBOIN(0.3, **GRID, bar_escalation=True, bound_mtd=True),
}


@pytest.mark.parametrize("name", DESIGNS)
def test_simulated_trials_follow_decide_and_keep_out_of_closed_cells(name):
    design, rng = DESIGNS[name](), np.random.default_rng(3)
    grid = rule_of(design).doses
    endings, courses = simulate_each(design, rng.uniform(0, 0.7, (25, grid.levels)), rng)
    for course, selected in zip(courses, endings.selected, strict=True):
        text, closed = "", {(1, 1), (1, 2), (1, 3), (3, 2)}
        for level, size, dlts in [*course[course[:, 1] > 0], (selected, 0, 0)]:
            decision = design.decide(bd.CombinationTrial.from_outcomes(text, GRID["doses"]))
            closed |= set(decision.eliminated)
            cell = grid.cells[level] if level >= 0 else None
            assert cell not in closed
            assert cell in (decision.probabilities if size else [decision.mtd_level])
            text += f" {cell[0]}.{cell[1]}{'T' * dlts}{'N' * (size - dlts)}" if size else ""


def test_the_exact_measures_are_sums_over_pathways():
    design = bd.CombinationBOIN(0.3, (2, 3), 3, 12)
    result = bd.operating_characteristics(design, RATES).isel(scenario=0)
    paths = bd.pathways(design, cohorts=4, scenario=RATES)
    for cell, chance in paths.groupby("mtd_level")["probability"].sum().items():
        assert result["selected"].sel(level=cell).item() == pytest.approx(chance)
    # (1, 3) comes before the MTD along the rows, but its true rate is above it.
    above = 3 * paths["outcomes"].str.count(r"1\.3|2\.2|2\.3") @ paths["probability"]
    assert result["patients_above_mtd"].item() == pytest.approx(above)
    assert result["correct_selection"] == result["selected"].sel(a=2, b=1).item()


def test_a_forbidden_cell_is_no_true_mtd():
    design = bd.CombinationBOIN(max_patients=6, forbidden=[(2, 1)])
    true = bd.operating_characteristics(design, RATES)["true_mtd"].unstack("level")
    assert true.values[0].tolist() == [[False, False, False], [False, True, False]]


def test_default_and_random_scenarios_rise_with_each_drug():
    drawn = bd.random_scenarios(0.3, (3, 4), 2000, gap=0.08)
    for tables in (drawn, np.array(list(bd.default_scenarios(0.3, (3, 4)).values()))):
        assert (np.diff(tables, axis=1) > 0).all()
        assert (np.diff(tables, axis=2) > 0).all()
    mtd = np.isclose(drawn, 0.3, rtol=0, atol=1e-12)
    assert (mtd.sum(axis=(1, 2)) == 1).all()
    assert np.diff(drawn)[mtd[..., 1:] | mtd[..., :-1]].mean() == pytest.approx(0.08, abs=0.003)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"scenarios": np.transpose(RATES)}, "table of 2 × 3"),
        ({"scenarios": np.ravel(RATES)}, "table of 2 × 3"),
        ({"scenarios": RATES, "responses": RATES}, "do not use response"),
    ],
)
def test_what_does_not_apply_is_refused(options, message):
    with pytest.raises(bd.InputError, match=message):
        bd.operating_characteristics(bd.CombinationBOIN(), **options)


def test_designs_on_other_grids_are_not_compared():
    with pytest.raises(bd.InputError, match="another grid"):
        bd.compare_designs({"two": bd.CombinationBOIN(), "one": bd.BOIN(0.3, 6)})


def run(*words):
    flags = ["--target", "0.3", "--doses", "2x3", "--json"]
    return json.loads(CliRunner().invoke(app, [*words, *flags], catch_exceptions=False).stdout)


def test_commands_take_and_give_pairs():
    step = run("next", "1.1NNN 1.2NNN", "--forbidden", "2,2", "--current", "1,2")
    assert (step["next_level"], step["doses"][3]["level"]) == ([1, 3], [2, 1])
    path = run("pathways", "--start", "2,2", "--cohorts", "1")["paths"][0]
    assert (path["outcomes"], path["next_level"]) == ("2.2NNN", [2, 3])
    study = run("simulate", "--scenario", ".1,.2,.45;.3,.32,.6", "--max-patients", "6")
    assert study["levels"][study["scenarios"][0]["true_mtd"].index(True)] == [2, 1]
    assert run("sample-size", "--wanted", "0.01", "--up-to", "6")["sample_size"] == 3


def test_a_protocol_has_the_grid_and_a_heat_map_of_each_scenario():
    design = {"type": "boin", "max_patients": 9, "start": [1, 2]}
    head = {"target": 0.3, "doses": [[25, 50], [1, 2, 3]], "forbidden": [[2, 3]]}
    document = protocol_document(bd.Plan(head | {"design": design, "scenarios": {"One": RATES}}))
    grid = document.opening[-1].rows
    assert (grid[0][2], grid[1][3]) == ("(1, 2) start", "(2, 3) forbidden")
    assert "scenario-1" in [figure.name for figure in document.figures]
