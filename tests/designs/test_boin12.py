"""BOIN12, beside a plain version that goes patient by patient."""

from dataclasses import replace
from functools import cache
from itertools import combinations_with_replacement
from math import factorial, prod

import numpy as np
import pytest
from scipy.stats import beta, multivariate_normal, norm

import bayesdose as bd
from bayesdose.evaluation._responses import Truth
from bayesdose.report import Table, protocol_document

outcomes = bd.Trial.from_outcomes
TOXICITY, RESPONSE = [0.15, 0.3, 0.55], [0.1, 0.45, 0.5]
SMALL = bd.BOIN12(0.3, 3, 2, 8, min_response=0.4, settle_at=4, explore_at=4, futility_cutoff=0.75)
DESIGNS = {
    "totals": SMALL,
    "pairs": replace(SMALL, utility_neither=20, utility_both=45, explore=False, max_at_dose=6),
}


@cache
def tail(value, a, b):
    return beta.sf(value, a, b)


def count(letters, wanted):
    return sum(letter in wanted for letter in letters)


def worth(design, letters):
    utility = {"E": 100, "B": design.utility_both, "N": design.utility_neither, "T": 0}
    return sum(utility[letter] for letter in letters) / 100


def admissible(design, seen):
    doses = []
    for dose, letters in enumerate(seen):
        n, t, e = len(letters), count(letters, "TB"), count(letters, "EB")
        if n and tail(design.target, 1 + t, 1 + n - t) >= design.elimination_cutoff:
            break
        if not n or 1 - tail(design.min_response, 1 + e, 1 + n - e) < design.futility_cutoff:
            doses.append(dose)
    return doses


def plain_next(design, seen, dose):
    """The paper's steps, from each dose's letters. None stops with no OBD."""
    low, high = bd.BOIN(design.target).boundaries
    t, e, allowed = design.target, design.min_response, admissible(design, seen)
    barely = 100 * (1 - t) * e + design.utility_neither * (1 - t) * (1 - e)
    benchmark = (barely + design.utility_both * t * e + 100) / 200
    n, rate = len(seen[dose]), count(seen[dose], "TB") / len(seen[dose])
    fresh = dose in allowed and dose + 1 in allowed and not seen[dose + 1]
    if design.explore and n >= design.explore_at and rate < high and fresh:
        return dose + 1
    if rate >= high:
        return max((k for k in allowed if k < max(dose, 1)), default=None)
    top = dose if rate > low and n >= design.settle_at else dose + 1

    def desirability(k):
        x = worth(design, seen[k])
        return round(tail(benchmark, 1 + x, 1 + len(seen[k]) - x), 10), k

    return max((k for k in allowed if dose - 1 <= k <= top), key=desirability, default=None)


def plain_obd(design, seen):
    trial = bd.Trial.from_counts([len(s) for s in seen], [count(s, "TB") for s in seen])
    mtd = design.select_mtd(trial) or 0
    tried = [k for k in admissible(design, seen) if seen[k] and k < mtd]

    def utility(k):
        return round((1 + worth(design, seen[k])) / (2 + len(seen[k])), 10), -k

    return max(tried, key=utility, default=None)


def has_ended(design, seen):
    sizes = [len(letters) for letters in seen]
    return sum(sizes) >= design.max_patients or max(sizes) >= (design.max_at_dose or 99)


def added(seen, dose, letters):
    return (*seen[:dose], "".join(sorted(seen[dose] + "".join(letters))), *seen[dose + 1 :])


def cells(toxicity, response, correlation):
    latent = multivariate_normal(cov=[[1, correlation], [correlation, 1]], seed=1)
    both = latent.cdf(norm.ppf([toxicity, response]))
    return {
        "B": both,
        "T": toxicity - both,
        "E": response - both,
        "N": 1 - toxicity - response + both,
    }


@pytest.mark.parametrize(("name", "correlation"), [("totals", 0.0), ("pairs", 0.7)])
def test_simulation_agrees_with_every_possible_trial(name, correlation):
    design = DESIGNS[name]
    chances = [cells(*rates, correlation) for rates in zip(TOXICITY, RESPONSE, strict=True)]

    @cache
    def expected(seen, dose):
        """The chances of each OBD and of none, then the patients at each dose."""
        if dose is None or has_ended(design, seen):
            obd = None if dose is None else plain_obd(design, seen)
            return np.array([*(obd == k for k in (0, 1, 2, None)), *map(len, seen)], float)
        total = 0
        for letters in combinations_with_replacement("NETB", 2):
            ways = 2 / prod(factorial(letters.count(letter)) for letter in "NETB")
            after = added(seen, dose, letters)
            chance = ways * prod(chances[dose][letter] for letter in letters)
            total = total + chance * expected(after, plain_next(design, after, dose))
        return total

    result = bd.operating_characteristics(
        design, TOXICITY, 2_000_000, responses=RESPONSE, correlation=correlation
    ).isel(scenario=0)
    ours, error = (
        np.hstack([result[measure + suffix] for measure in ("selected", "no_mtd", "patients")])
        for suffix in ("", "_se")
    )
    assert (abs(ours - expected(("",) * 3, 0)) <= 4 * error).all()
    assert result["true_obd"].values.tolist() == [False, True, False]
    assert result["correct_selection"] == result["selected"][1]
    assert result["stopped"].sum() == pytest.approx(1)
    assert result["stopped"].sel(reason="no_admissible_dose") > 0


@pytest.mark.parametrize("design", [bd.BOIN12(), bd.BOIN12(0.25, start=2, utility_neither=15)])
def test_live_decisions_agree_with_the_plain_version_and_pass_their_audit(design):
    rng = np.random.default_rng(1)
    for _ in range(25):
        seen, dose, words = ("",) * 5, design.start - 1, []
        chances = rng.dirichlet([5, 2, 2, 1], 5)
        while dose is not None and not has_ended(design, seen):
            letters = "".join(rng.choice(list("NETB"), 3, p=chances[dose]))
            words.append(f"{dose + 1}{letters}")
            seen = added(seen, dose, letters)
            dose, trial = plain_next(design, seen, dose), outcomes(" ".join(words), 5)
            decision = design.decide(trial)
            going = dose is not None and not has_ended(design, seen)
            assert decision.next_level == (dose + 1 if going else None), words
        obd = None if dose is None else plain_obd(design, seen)
        assert decision.obd_level == design.select_obd(trial) == (None if obd is None else obd + 1)
        assert bd.audit(trial, design)["departure"].isna().all()


@pytest.mark.parametrize("correlation", [-0.9, -0.3, 0.5, 0.95])
def test_the_chance_of_both_is_the_bivariate_normal(correlation):
    ours = Truth.of(np.array(TOXICITY), np.array(RESPONSE), correlation).both
    theirs = [cells(*rates, correlation)["B"] for rates in zip(TOXICITY, RESPONSE, strict=True)]
    assert ours == pytest.approx(theirs, abs=2e-5)


def test_rates_of_0_and_1_and_perfect_correlation_are_simulated():
    result = bd.operating_characteristics(
        bd.BOIN12(doses=3), [0, 0, 1], 50, responses=[0, 1, 1], correlation=1
    )
    assert result["selected"].values.tolist() == [[0, 1, 0]]


def test_pathways_agree_with_decide_and_with_simulation():
    design, truth = replace(DESIGNS["pairs"], max_patients=4), {"responses": RESPONSE}
    paths = bd.pathways(design, scenario=TOXICITY, correlation=0.5, **truth)
    for path in paths.itertuples():
        decision = design.decide(outcomes(path.outcomes, 3))
        assert (decision.obd_level or 0) == paths["obd_level"].fillna(0)[path.Index]
    result = bd.operating_characteristics(design, TOXICITY, 10**6, correlation=0.5, **truth)
    assert paths["probability"].sum() == pytest.approx(1)
    first = paths["probability"][paths["obd_level"].fillna(0) == 1].sum()
    assert first == pytest.approx(result["selected"].values[0, 0], abs=0.002)


def with_unknown(text, row, **changes):
    trial = outcomes(text, 5)
    records = list(trial.records)
    records[row] = replace(records[row], **({"response": None} | changes))
    return replace(trial, records=tuple(records))


def test_an_unknown_response_waits_unless_it_is_to_count_as_none():
    trial = with_unknown("1NNE 2EEN", -1)
    assert bd.BOIN12().decide(trial).action == "suspend"
    with pytest.warns(UserWarning, match="1 unknown response"):
        assert bd.BOIN12().select_obd(trial) == 2
    decision = bd.BOIN12(unassessed="no_response").decide(trial)
    assert decision.next_level == 2
    assert "1 unknown response" in decision.caution


def test_a_stop_for_toxicity_does_not_wait_for_responses():
    assert bd.BOIN12().decide(with_unknown("1TTB", 0)).stop_reason == "too_toxic"


def test_the_audit_tells_a_response_that_came_late_from_one_that_never_came():
    assert bd.audit(with_unknown("1NNE 2EEN", 0), bd.BOIN12())["departure"][2] == "unverifiable"
    late = with_unknown("1NNE 2EEN", 0, response=False, response_time=3.0)
    dated = tuple(replace(p, start=2.0 * (p.level - 1)) for p in late.records)
    assert bd.audit(replace(late, records=dated), bd.BOIN12())["departure"][2] == "did_not_wait"


def test_a_missing_response_does_not_excuse_a_dose_that_the_dlts_forbid():
    assert bd.audit(with_unknown("1TTE 2EEN", 2), bd.BOIN12())["departure"][2] == "higher"


def test_a_futile_dose_is_eliminated_alone():
    decision = bd.BOIN12().decide(outcomes("1NNN 1NNN 1NNN", 5))
    assert (decision.next_level, decision.eliminated) == (2, (1,))


def test_totals_serve_only_where_they_fix_the_utilities():
    totals = bd.Trial.from_counts([3, 3], [0, 1], responses=[0, 2])
    assert bd.BOIN12().decide(totals, current=2).next_level == 2
    with pytest.raises(bd.InputError, match="at level 2 had both"):
        bd.BOIN12(utility_both=50).select_obd(totals)
    with pytest.raises(bd.InputError, match="4 patients were assessed"):
        bd.BOIN12().decide(bd.Trial.from_counts([3], [0], responses=[1], assessed=[4]))


def test_data_without_responses_give_an_mtd_but_no_dose_or_obd():
    trial = bd.Trial.from_counts([3, 6], [0, 2])
    assert bd.BOIN12().select_mtd(trial) == 2
    assert bd.BOIN12().decide(trial).action == "suspend"
    with pytest.raises(bd.InputError, match="no patient's response"):
        bd.BOIN12().select_obd(trial)


def test_other_designs_are_judged_by_whether_their_mtd_is_the_obd():
    plain = bd.BOIN(0.3, 3, 2, 8)
    result = bd.compare_designs(
        {"BOIN": plain, "BOIN12": SMALL}, TOXICITY, responses=[0.9, 0.5, 0.5]
    )
    alone = bd.operating_characteristics(plain, TOXICITY)
    ours = result.sel(design="BOIN")
    assert ours["correct_selection"].item() == pytest.approx(alone["selected"].values[0, 0])
    assert ours["patients_overdosed"].item() == pytest.approx(alone["patients"].values[0, 2])


def test_the_default_scenarios_have_the_obd_where_their_names_say():
    result = bd.operating_characteristics(bd.BOIN12(), trials=2)
    levels = [(np.flatnonzero(row) + 1).tolist() for row in result["true_obd"].values]
    assert levels == [[1], [2], [3], [4], [5], [3], [], []]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs true response rates"),
        ({"responses": [0.1, 0.2]}, "2 response rates for 3 doses"),
        ({"responses": [RESPONSE, RESPONSE]}, "2 lists of rates"),
        ({"responses": [10, 20, 30]}, "write 0.1"),
        ({"responses": RESPONSE, "correlation": 2}, "correlation = 2"),
    ],
)
def test_a_bad_study_is_refused(options, message):
    with pytest.raises(bd.InputError, match=message):
        bd.operating_characteristics(SMALL, TOXICITY, **options)


def test_a_plan_keeps_its_responses_and_refuses_one_for_no_scenario():
    content = {
        "target": 0.3,
        "doses": 3,
        "design": {"type": "boin12"},
        "scenarios": {"A": TOXICITY},
    }
    plan = bd.Plan(content | {"responses": {"A": RESPONSE}, "simulation": {"correlation": 0.3}})
    assert bd.Plan(plan.to_dict()).responses == {"A": RESPONSE}
    with pytest.raises(bd.InputError, match="no scenario 'B'"):
        bd.Plan(content | {"responses": {"B": RESPONSE}})


def test_the_protocol_prints_the_scores_and_judges_by_the_obd():
    design = {"type": "boin12", "max_patients": 9}
    plan = bd.Plan({"target": 0.35, "doses": 3, "design": design, "simulation": {"trials": 50}})
    tables = [block for block in protocol_document(plan).blocks() if isinstance(block, Table)]
    assert tables[0].rows == [
        ["3", "2", "2", "3", "–"],
        ["6", "2", "3", "5", "–"],
        ["9", "3", "4", "6", "0"],
    ]
    assert tables[1].rows[0] == ["0", "35", "55", "76", "91"]  # the paper's Table 3
    assert any("Correct OBD %" in table.header for table in tables)
