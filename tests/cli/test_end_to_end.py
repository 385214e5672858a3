"""One plan writes the protocol, runs the trial and analyses it."""

from datetime import date, timedelta

import numpy as np
import pytest

FAMILIES = {
    "interval": 'type = "boin"\ntitration = true',
    "time to event": 'type = "tite_boin"',
    "time-to-event model": 'type = "tite_crm"\nmodel = "crm"',
    "model": 'type = "crm"\nmodel = "crm"',
    "overdose control": 'type = "ewoc"\nmodel = {type = "blrm", reference_dose = 40, '
    "prior_mean = [-1.5, 0], prior_sd = [1, 0.7]}",
    "penalty": 'type = "penalty"',
    "up and down": 'type = "biased_coin"',
    "three plus three": 'type = "three_plus_three"',
}
WINDOW, RATES = 28, [0.02, 0.1, 0.3, 0.5, 0.6]


@pytest.mark.parametrize("family", FAMILIES)
def test_a_trial_run_by_next_passes_its_own_audit(run, tmp_path, family):
    assert run("init").code == 0
    text = (tmp_path / "plan.toml").read_text("utf-8")
    for old, new in {
        'type = "boin"\ncohort_size = 3': FAMILIES[family],
        "max_patients = 30": "max_patients = 12",
        "# window = 28": f"window = {WINDOW}",
        "# [scenarios]\n# ": "[scenarios]\n",
    }.items():
        assert old in text
        text = text.replace(old, new)
    (tmp_path / "plan.toml").write_text(text, "utf-8")

    assert run("protocol", "--plan", "plan.toml").code == 0
    protocol = (tmp_path / "bayesdose-protocol/protocol.html").read_text("utf-8")
    for section in (
        "Dose escalation",
        "Stopping",
        "Priors",
        "3+3",
        "The first cohorts",
        "Planned analysis",
        "References",
    ):
        assert section in protocol
    assert (tmp_path / "bayesdose-protocol/protocol.docx").exists()

    rng, today, data = np.random.default_rng(2), date(2025, 1, 6), tmp_path / "trial.csv"
    rows, cohort, waited = ["id,cohort,dose,first dose,dlt date"], 0, False
    while True:
        data.write_text("\n".join(rows))
        ran = run("next", data, "--plan", "plan.toml", "--as-of", today, "--json")
        assert ran.code == 0, ran.err
        if (step := ran.json)["action"] == "stop":
            break
        cohort, waited = cohort + 1, waited or step["action"] == "suspend"
        for _ in range(step["cohort_size"] or 0):
            toxic = rng.random() < RATES[step["next_level"] - 1]
            onset = today + timedelta(int(rng.integers(1, WINDOW))) if toxic else ""
            rows.append(f"P{len(rows)},{cohort},{step['next_label']},{today},{onset}")
            today += timedelta(5)
        today += timedelta(5)

    results = run(
        "analyze",
        data,
        "--plan",
        "plan.toml",
        "--as-of",
        today,
        "--engine",
        "exact",
        "--draws",
        100,
        "--json",
    ).json
    assert waited
    assert len(results["audit"]) >= 3
    assert [entry for entry in results["audit"] if entry["departure"]] == []
    assert results["mtd"]["level"] == step["mtd_level"]
