"""Every command simulates a plan alike."""

import json
import re

import pytest

import bayesdose as bd

BORROWING = """
target = 0.3
doses = [10, 20, 40, 80]
[design]
type = "ewoc"
max_patients = 9
[design.model]
type = "power_prior"
model = { type = "blrm", reference_dose = 40, prior_mean = [-1, 0], prior_sd = [1.5, 0.8] }
history = { old = { doses = [10, 20, 40], patients = [6, 6, 6], dlts = [0, 0, 1] } }
[simulation]
trials = 200
seed = 5
"""
TIMED = (
    "target = 0.3\nwindow = 28\n{doses}\n[timing]\naccrual_rate = 0.1\n[simulation]\ntrials = 50\n"
)


def test_the_protocol_and_simulate_give_the_same_figures_at_one_seed(run, tmp_path):
    (tmp_path / "plan.toml").write_text(BORROWING)

    def mean_row(folder):
        page = next((tmp_path / folder).glob("*.html")).read_text("utf-8")
        return re.sub("<[^>]*>", " ", re.search("Mean of .*?</tr>", page, re.S)[0]).split()

    run("simulate", "--plan", "plan.toml", "--out", "simulated")
    run("protocol", "--plan", "plan.toml", "--out", "protocol", "--format", "html")
    assert mean_row("simulated") == mean_row("protocol")


@pytest.mark.parametrize(("doses", "kind"), [("doses = 3", "boin12"), ("shape = [2, 2]", "boin")])
def test_boin12_and_two_drugs_are_timed_by_every_command(run, tmp_path, doses, kind):
    plan = TIMED.format(doses=doses) + f'[design]\ntype = "{kind}"\nmax_patients = 6\n'
    (tmp_path / "plan.toml").write_text(plan)
    assert '"duration"' in run("simulate", "--plan", "plan.toml", "--json").out
    assert (
        '"duration"' not in run("simulate", "--plan", "plan.toml", "--json", "--complete-data").out
    )
    for flags in ([], ["--complete-data"]):
        ran = run(
            "sample-size", "--plan", "plan.toml", "--wanted", 0.2, "--up-to", 6, "--json", *flags
        )
        assert json.loads(ran.out)["curve"]
    run("protocol", "--plan", "plan.toml", "--format", "html", "--out", "out")
    assert "in days" in next((tmp_path / "out").glob("*.html")).read_text("utf-8")


def test_boin12_waits_for_responses_that_come_after_the_window():
    def duration(**more):
        timing = bd.Timing(28, 1 / 10, accrual="fixed", **more)
        found = bd.operating_characteristics(
            bd.BOIN12(0.35, 2, 3, 6), [0, 0], 5, responses=[1, 1], timing=timing
        )
        return float(found["duration"][0])

    # Dosed on days 0 to 20; closed until day 48, or 76; then three more, and the last assessment.
    assert (duration(), duration(response_after=56)) == pytest.approx((98, 156))


@pytest.mark.parametrize(("patients", "declared"), [(3, False), (30, True)])
def test_counts_of_two_drugs_say_whether_the_mtd_was_declared(patients, declared):
    drug = bd.BLRM(2, (-2, 0), (1, 0.5))
    model, doses = bd.CombinationBLRM(drug, drug), ([1, 2], [1, 2])
    design = bd.EWOC(
        model, doses=doses, max_patients=90, band=(0.16, 0.33), declare_mtd={"patients_at_dose": 6}
    )
    trial = bd.CombinationTrial.from_counts(
        [[3, 3], [3, patients]], [[0, 0], [0, patients // 5]], doses
    )
    analysis = bd.analyze(trial, design=design, engine="exact", progress=False)
    assert analysis.to_dict()["mtd_declared"] is declared
