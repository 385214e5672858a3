"""Trials that conflict with history. All data here are made up.

The reference chances of a rate over 0.33 are from 32,000 NUTS draws, by `benchmarks.conflicts`.
Their standard errors are under 0.005.
"""

import subprocess
import sys
import warnings
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import expit, logsumexp

import bayesdose as bd
from bayesdose.inference import Counts, WeightedPoints, in_runs
from bayesdose.models import _hierarchical_twin
from bayesdose.models._model import form_of
from bayesdose.plan import model_table
from bayesdose.trial import inner_trial

counts = bd.Trial.from_counts
DOSES, GRID = [20, 40, 80, 120, 160, 240], ([20, 40, 80], [1, 2, 4])


def trusting(reference_dose, history):
    return bd.HierarchicalBLRM(reference_dose, (-1.1, 0), (2, 1), history, exchangeable=1)


LARGE = trusting(
    160,
    {
        "late": counts([400], [24], [160]),
        "first": counts([3, 3, 6, 9, 40, 12], [0, 0, 0, 0, 3, 3], DOSES),
    },
)
MANY = trusting(
    400,
    {
        f"old {k}": counts([3, 7, 10, 6], [0, k % 2, k % 3, 2], [100, 200, 400, 600])
        for k in range(13)
    },
)
SAFE = trusting(
    160,
    {
        f"old {k}": counts([6, 6, 12, 24, 24, 24], [0, 0, 0, 0, 1, 1 + k % 2], DOSES)
        for k in range(6)
    },
)
TOXIC = counts([9, 0, 0, 0, 0, 0], [8, 0, 0, 0, 0, 0], DOSES)
TWO = bd.CombinationBLRM(
    *(trusting(doses[1], {"old": counts([100, 200, 200], [1, 4, 10], doses)}) for doses in GRID)
)
CASES = {
    "a large history": (
        LARGE,
        counts([3, 3, 60, 60, 12, 0], [0, 0, 14, 20, 6, 0], DOSES),
        [0.0001, 0.0003, 0.0032, 0.2348, 0.6908, 0.9013],
    ),
    "many earlier trials": (
        MANY,
        counts([6, 0, 0, 0, 0], [6, 0, 0, 0, 0], [100, 200, 400, 600, 800]),
        [0.0709, 0.1737, 0.3871, 0.5958, 0.7528],
    ),
    "six safe trials": (SAFE, TOXIC, [0.7820, 0.8573, 0.9013, 0.9189, 0.9286, 0.9394]),
    "two drugs": (
        TWO,
        bd.CombinationTrial.from_counts(
            [[12, 6, 0], [6, 0, 0], [0, 0, 0]], [[4, 3, 0], [3, 0, 0], [0, 0, 0]], GRID
        ),
        [0.0313, 0.5388, 0.9396, 0.5366, 0.9361, 0.9839, 0.9413, 0.9839, 0.9916],
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_the_twin_and_the_batch_give_the_overdose_chances_of_nuts(name):
    model, data, expected = CASES[name]
    form, trial = form_of(model), inner_trial(data)
    twin, batch = form.twin(trial), form.batch(Counts.of(trial), [0.33], trial)
    assert not twin.problem
    assert twin.above(0.33) == pytest.approx(expected, abs=0.015)
    assert batch.above[0, :, 0] == pytest.approx(expected, abs=0.015)
    assert batch.log_evidence[0] == pytest.approx(twin.log_evidence, abs=0.05)


def test_a_trial_in_conflict_has_one_answer_in_any_batch():
    trials = [counts([3, 3, 3, 0, 0, 0], [0, 0, k, 0, 0, 0], DOSES) for k in (0, 2)] + [TOXIC]
    tables = {name: np.array([getattr(t, name) for t in trials]).T for name in ("patients", "dlts")}
    together = form_of(SAFE).batch(Counts(**tables), [0.33], TOXIC)
    for k, trial in enumerate(trials):
        alone = form_of(SAFE).batch(Counts.of(trial), [0.33], trial)
        assert together.above[..., k] == pytest.approx(alone.above[..., 0], abs=1e-10)


def test_the_marginal_likelihood_in_conflict_equals_quadrature():
    """With every patient at the reference dose only α counts, and τ, μ and α can be gridded."""
    model = trusting(160, {f"old {k}": counts([100], [3], [160]) for k in range(4)})
    alpha, z = np.arange(-8, 5, 0.02), np.arange(-6, 9, 0.1)
    old, new = (expit(alpha) ** y * expit(-alpha) ** (n - y) for n, y in ((100, 3), (30, 24)))
    history, both = [], []
    for tau in 0.25 * np.exp(0.354 * z):
        kernel = (
            np.exp(-(((alpha[:, None] - alpha) / tau) ** 2) / 2) * 0.02 / tau / np.sqrt(2 * np.pi)
        )
        given = np.exp(-(((alpha + 1.1) / 2) ** 2) / 2) * (kernel @ old) ** 4
        history.append(np.log(given.sum()))
        both.append(np.log(given @ kernel @ new))
    expected = logsumexp(both - z**2 / 2) - logsumexp(history - z**2 / 2)
    twin = form_of(model).twin(counts([30], [24], [160]))
    assert twin.log_evidence == pytest.approx(expected, abs=0.03)


def test_a_conflict_has_the_same_answer_in_a_new_process_that_loads_no_pymc():
    code = (
        "import sys, bayesdose as bd; old = bd.Trial.from_counts([500], [5], [1]);"
        "model = bd.HierarchicalBLRM(1, (-1, 0), (2, 1), {'old': old}, exchangeable=1);"
        "fit = model.fit(bd.Trial.from_counts([30], [25], [1]), 'exact');"
        "print(fit.log_marginal_likelihood); assert not {'pymc', 'pytensor'} & set(sys.modules)"
    )
    printed = subprocess.run([sys.executable, "-c", code], check=True, capture_output=True).stdout
    model = bd.HierarchicalBLRM(
        1, (-1, 0), (2, 1), {"old": counts([500], [5], [1])}, exchangeable=1
    )
    ours = model.fit(counts([30], [25], [1]), "exact").log_marginal_likelihood
    assert float(printed) == pytest.approx(ours, abs=1e-9)


@pytest.fixture
def lost(monkeypatch):
    """Every way of adapting ends with a few points of the prior."""

    def few(log_density, start):
        yield WeightedPoints(start[:64], np.full(64, 1 / 64), 0.0, in_runs(64))

    monkeypatch.setattr(_hierarchical_twin, "annealed_samples", few)
    _hierarchical_twin._adapted.cache_clear()
    yield
    _hierarchical_twin._adapted.cache_clear()


def test_a_twin_that_fails_says_why_through_any_weight_or_average(lost):
    for model in (
        SAFE,
        replace(SAFE, exchangeable=0.5),
        bd.ModelAverage([SAFE.without_history(), SAFE]),
    ):
        assert form_of(model).weighted
        assert "only 64 effective draws" in form_of(model).twin(TOXIC).problem
    assert not form_of(bd.ModelAverage([SAFE.without_history()])).weighted


@pytest.mark.parametrize("engine", ["exact", "mcmc"])
def test_the_sampler_is_not_blamed_for_a_twin_that_fails(lost, engine):
    with pytest.warns(bd.SamplingWarning) as caught:
        fit = SAFE.fit(TOXIC, engine, progress=False)
    (warning,) = (str(one.message) for one in caught if one.category is bd.SamplingWarning)
    assert engine == "exact" or (fit.diagnostics.ok and fit.diagnostics.attempts == 1)
    head = {"target": 0.25, "doses": DOSES, "design": {"type": "boin"}, "sensitivity": {"m": {}}}
    plan = bd.Plan(head | {"models": {"m": model_table(SAFE)}})
    with pytest.warns(bd.SamplingWarning, match="Importance sampling failed"):
        analysis = bd.analyze(TOXIC, plan=plan, engine=engine, progress=False)
    (check,) = (one for one in analysis.checks if one.title == "Computation")
    assert check.status == "fail"
    for text in (warning, check.message):
        assert "only 64 effective draws" in text
        assert "exact" not in text
        assert "more draws" not in text


def test_a_twin_that_fails_gives_no_dose(lost):
    design = bd.EWOC(SAFE, 0.25, doses=TOXIC.labels, band=(0.16, 0.33))
    decision = design.decide(TOXIC)
    assert (decision.action, decision.next_level) == ("suspend", None)
    assert "only 64 effective draws" in decision.reason
    for ask in (
        lambda: bd.pathways(design, TOXIC),
        lambda: bd.analyze(TOXIC, design=design, engine="exact", progress=False),
    ):
        with warnings.catch_warnings(), pytest.raises(bd.InputError, match="No dose can be given"):
            warnings.simplefilter("ignore", bd.SamplingWarning)
            ask()


def test_simulated_trials_take_no_fits_of_their_own(monkeypatch):
    monkeypatch.setattr(_hierarchical_twin, "_adapted", lambda *_: pytest.fail("a fit was adapted"))
    design = bd.EWOC(SAFE, 0.25, 3, 9, doses=TOXIC.labels, band=(0.16, 0.33))
    toxic = [[0.8] * design.levels]
    assert bd.operating_characteristics(design, toxic, 20)["dlts"].sum() > 3
    assert bd.calibration(design, SAFE, toxic, trials=20).sizes
