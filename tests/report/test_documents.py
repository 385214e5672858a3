"""Every sentence can be written, whatever the design and however the trial went."""

import re

import numpy as np
import pytest
from helpers import AMOUNTS, designs, outcomes, random_outcomes

import bayesdose as bd
from bayesdose.plan._designs import design_table
from bayesdose.report._document import Figure, Slider
from bayesdose.report.pages import _protocol
from bayesdose.report.pages._analysis import analysis_document
from bayesdose.report.pages._decision import next_report
from bayesdose.report.pages._protocol import protocol_document

DESIGNS = designs(12)


def assert_reads_well(blocks):
    text = " ".join(repr(block) for block in blocks if not isinstance(block, Figure | Slider))
    assert "DLT" in text
    assert (
        re.findall(r".{0,40}(?:\bnan\b|\binf\b|np\.|(?<=[a-z] )None\b|[a-z]\.\.).{0,40}", text)
        == []
    )


@pytest.mark.parametrize("name", DESIGNS)
def test_protocol_decision_and_report_hold_no_missing_value(name, monkeypatch):
    monkeypatch.setattr(_protocol, "_CALIBRATION_TRIALS", 10)
    scenarios = {"middle": [0.1, 0.25, 0.4, 0.5], "toxic": [0.5, 0.6, 0.7, 0.8]}
    head = {"target": 0.25, "doses": AMOUNTS, "window": 28, "scenarios": scenarios}
    models = {"models": {"beta": {"type": "beta_binomial"}}}
    plan = bd.Plan(head | models | {"design": design_table(DESIGNS[name])})
    assert_reads_well(protocol_document(plan).blocks())
    rng = np.random.default_rng(list(DESIGNS).index(name))
    for _ in range(2):
        text = random_outcomes(rng)
        shares = np.minimum(rng.uniform(0, 5, sum(map(str.isalpha, text))), 1)
        trial = outcomes(text, AMOUNTS, follow_up=shares if rng.random() < 0.5 else None)
        assert_reads_well(next_report(trial, plan, plan.design, None).document.blocks())
        analysis = bd.analyze(trial, plan=plan, engine="exact", draws=50)
        assert_reads_well(analysis_document(analysis).blocks())
