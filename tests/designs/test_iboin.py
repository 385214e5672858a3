"""iBOIN. Its published tables are checked by `validate`."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

import bayesdose as bd
from bayesdose.report._document import Paragraph
from bayesdose.report.pages._opening import opening
from bayesdose.rules._rule import rule_of
from bayesdose.rules._words import words_of

SKELETON = [0.1, 0.19, 0.3, 0.42, 0.54]
DESIGN = bd.IBOIN(skeleton=SKELETON, prior_patients=3)


def test_a_prior_sample_size_of_zero_is_plain_boin():
    plain, curves = bd.BOIN(0.3, 5, 3, 18), [SKELETON, [0.3, 0.4, 0.5, 0.6, 0.7]]
    design = bd.IBOIN(0.3, 5, 3, 18, skeleton=SKELETON, prior_patients=0)
    assert design.decision_table().equals(plain.decision_table())
    ours, boins = (bd.operating_characteristics(one, curves) for one in (design, plain))
    np.testing.assert_array_equal(ours["selected"], boins["selected"])


def test_the_chances_of_the_three_rates_are_those_computed_independently():
    expected = [[0.44458075, 0.32589698, 0.22952227], [0.21492744, 0.32563819, 0.45943436]]
    np.testing.assert_allclose(rule_of(DESIGN).hypothesis_priors[[0, 4]], expected, atol=1e-8)


def test_the_robust_form_drops_the_skeleton_only_above_a_high_prior_mtd():
    robust = replace(DESIGN, robust=True)
    assert robust.decision_table(4).equals(bd.BOIN().decision_table())
    assert robust.decision_table(3).equals(DESIGN.decision_table(3))
    assert "ignored above its own MTD, level 3" in words_of(robust).principle()
    low = replace(robust, skeleton=[0.19, 0.3, 0.42, 0.54, 0.64])
    assert low.decision_table(4).equals(replace(low, robust=False).decision_table(4))


def test_selection_pools_the_prior_patients_at_tried_doses_only():
    rng, design = np.random.default_rng(1), replace(DESIGN, elimination_cutoff=None)
    alone, boin = replace(design, selection="data"), bd.BOIN(elimination_cutoff=None)
    for _ in range(100):
        n = np.array([*rng.integers(1, 9, 4), 0])
        trial = bd.Trial.from_counts(n, y := rng.binomial(n, SKELETON))
        mean = ((y + 3 * np.array(SKELETON) + 0.05) / (n + 3.1))[:4]
        fit = isotonic_regression(mean, weights=(n[:4] + 4.1) / mean / (1 - mean)).x
        assert design.select_mtd(trial) == np.abs(fit + 1e-9 * np.arange(4) - 0.3).argmin() + 1
        assert alone.select_mtd(trial) == boin.select_mtd(trial)


def test_a_reason_says_when_the_skeleton_changed_the_move():
    decision = DESIGN.decide(bd.Trial.from_outcomes("1NNT"))
    assert decision.next_level == 2
    assert "worth 3 patients; without it the table would say stay." in decision.reason


def test_a_strong_skeleton_does_not_save_a_toxic_dose():
    decision = replace(DESIGN, prior_patients=100).decide(bd.Trial.from_outcomes("1TTT"))
    assert decision.next_level is None


@pytest.mark.parametrize(
    "changes",
    [{"skeleton": [0.1, 0.2]}, {"prior_patients": [1, 2]}, {"prior_patients": 1.5}, {"phi1": 0.4}],
)
def test_bad_settings_are_named(changes):
    with pytest.raises(bd.InputError, match=next(iter(changes))):
        replace(DESIGN, **changes)


def test_a_report_says_whether_the_skeleton_chose_the_dose():
    # Of 2/9 and 2/5 the first is nearer the target, until the skeleton pulls both down.
    trial = bd.Trial.from_counts([3, 9, 5, 0, 0], [0, 2, 2, 0, 0])
    analysis = bd.analyze(trial, design=DESIGN, engine="exact")
    assert analysis.mtd_level == 3
    said = "skeleton decided the dose: on the data alone it selects level 2"
    assert said in analysis.sensitivity.verdict
    opened = " ".join(block.text for block in opening(analysis) if isinstance(block, Paragraph))
    assert said in opened
    assert "no prior" not in opened + analysis.sensitivity.verdict
