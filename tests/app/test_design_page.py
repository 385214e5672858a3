"""The Design tab, against the command line."""

import re
import shlex
import tomllib
from pathlib import Path

import pytest
from playwright.sync_api import expect

import bayesdose as bd
from bayesdose._errors import error_parts
from bayesdose.app.pages._design_answer import compared, decision_table
from bayesdose.app.pages._design_form import STARTER, control_of, edited, texts_of

MODELS = Path(__file__).parents[2] / "models"
PLANS = [path for path in sorted(MODELS.glob("*.toml")) if "\n[design]" in path.read_text("utf-8")]


def changed(content=STARTER, **texts):
    return edited(content, texts_of(content) | texts)[0]


def saved(page, name, folder):
    with page.expect_download() as event:
        page.get_by_role("tabpanel").get_by_role("link", name=name).click()
    event.value.save_as(path := folder / event.value.suggested_filename)
    return path


@pytest.mark.parametrize("path", PLANS, ids=lambda path: path.stem)
def test_a_control_changes_its_own_setting_and_no_other(path):
    content = bd.read_plan(path).to_dict()
    plan = bd.Plan(table := changed(content, title="Another"))
    assert plan.to_dict() == content | {"title": "Another"}
    assert plan.design == bd.Plan(compared(table, plan)).design
    assert "patient" in decision_table(plan)


def test_the_controls_build_boin12_backfill_and_two_drug_designs():
    boin12 = changed(type="boin12", min_response="0.3")
    assert bd.Plan(boin12).design == bd.BOIN12(0.3, 5, min_response=0.3, guards=True)
    pair = bd.Plan(changed(doses="2x3", start="1,2"))
    assert pair.design == bd.CombinationBOIN(0.3, (2, 3), start=(1, 2), guards=True)
    rates = {"doses": "2", "scenarios": "0.1, 0.3\n0.3, 0.5", "responses": "0.2, 0.4"}
    plan = bd.Plan(changed(backfill="yes", window="30.4", accrual_rate="3", **rates))
    assert plan.design.backfill == bd.Backfill()
    assert plan.timing == bd.Timing(1, 3, unit="months")
    assert plan.responses == {"Scenario 1": [0.2, 0.4], "Scenario 2": [0.2, 0.4]}


def test_another_design_names_the_settings_that_it_cannot_take():
    content = STARTER | {"design": {"type": "boin", "titration": True, "stop_at": 9}}
    table, dropped = edited(content, texts_of(content) | {"type": "crm"})
    assert (table["design"], dropped) == ({"type": "crm", "stop_at": 9}, ["titration"])


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("target", "30"),
        ("target", "0,3"),
        ("doses", ""),
        ("doses", "20, 10"),
        ("cohort_size", "three"),
        ("max_patients", "nan"),
        ("start", "9"),
        ("scenarios", "0.1, 0.2"),
        ("responses", "0.1\n0.2"),
        ("trials", "1"),
    ],
)
def test_bad_input_is_laid_at_its_own_control(key, text):
    with pytest.raises(bd.InputError) as refusal:
        bd.Plan(changed(**{key: text}))
    assert control_of(error_parts(refusal.value)) == key


def test_a_users_own_words_do_not_choose_the_control():
    with pytest.raises(bd.InputError) as refusal:
        bd.Plan(changed(scenarios="calendar time: 0.1, 0.2"))
    assert control_of(error_parts(refusal.value)) == "scenarios"


def test_a_design_is_edited_and_gives_the_commands_numbers(open_app, run, tmp_path):
    page = open_app("Design", width=820)
    tab = page.get_by_role("tabpanel")
    tab.get_by_label("Scenarios").fill("<b>Steep</b>: 0.05, 0.25, 0.6")
    expect(tab.get_by_label("Scenarios")).to_have_attribute("aria-invalid", "true")
    tab.get_by_label("Target DLT rate").fill("0.25")
    tab.get_by_label("Doses", exact=True).fill("10, 20, 40")
    expect(tab.get_by_text("target DLT rate of 25%")).to_be_visible()
    row = tab.get_by_role("table", name="Accuracy and size").get_by_role("row").nth(1)
    expect(row).to_contain_text("<b>Steep</b>")
    expect(tab.locator(".outdated")).to_have_count(0)
    plan = bd.read_plan(saved(page, "Download the plan", tmp_path))
    assert plan.design == bd.BOIN(0.25, ["10", "20", "40"], guards=True)
    saved(page, "comparison.toml", tmp_path)
    table, study = (run(*shlex.split(c)[1:]) for c in tab.locator("code").all_inner_texts())
    assert " ".join(row.get_by_role("cell").all_inner_texts()[2:]) in study.text
    assert "3+3" in study.text
    assert tab.get_by_text("Escalate if the observed").first.inner_text() in table.text
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_a_loaded_plan_is_edited_as_text_and_writes_its_protocol(open_app, tmp_path):
    source = tmp_path / "mine.toml"
    source.write_text(
        'target = 0.2\ndoses = 2\n[design]\ntype = "boin"\nmax_patients = 6\nbound_mtd = true\n'
        '[models.beta]\ntype = "beta_binomial"\n[simulation]\ntrials = 30000\n'
    )
    page = open_app("Design")
    tab = page.get_by_role("tabpanel")
    tab.get_by_label("Load a plan").set_input_files(source)
    expect(tab.get_by_text("Next dose and Analyse use this plan")).to_be_visible()
    assert bd.read_plan(saved(page, "Download the plan", tmp_path)) == bd.read_plan(source)
    tab.get_by_role("button", name="Simulate").click()
    tab.get_by_role("button", name="Cancel").click()
    expect(tab.get_by_role("button", name="Simulate")).to_be_visible()
    tab.get_by_text("Edit the plan as text").click()
    text, apply = tab.get_by_label("Plan text"), tab.get_by_role("button", name="Apply the text")
    assert tomllib.loads(text.input_value()) == tomllib.loads(source.read_text())
    text.fill(source.read_text().replace("bound_mtd", "bound"))
    apply.click()
    expect(tab.get_by_role("alert")).to_contain_text("unknown key 'bound'")
    text.fill(text.input_value().replace("bound", "titration").replace("30000", "50"))
    apply.click()
    expect(tab.get_by_text("They still have another plan")).to_be_visible()
    tab.get_by_role("button", name="Write the protocol").click()
    expect(tab.get_by_role("link", name="Protocol (HTML)")).not_to_have_attribute("href", "")
    assert "single-patient titration" in saved(page, "Protocol (HTML)", tmp_path).read_text("utf-8")
    assert saved(page, "Protocol (Word)", tmp_path).read_bytes().startswith(b"PK")


@pytest.mark.parametrize(("kind", "doses"), [("boin12", "doses = 2"), ("boin", "shape = [2, 2]")])
def test_a_loaded_plans_timing_can_be_edited(open_app, tmp_path, kind, doses):
    source = tmp_path / "timed.toml"
    source.write_text(
        f'target = 0.3\n{doses}\n[design]\ntype = "{kind}"\nmax_patients = 6\n'
        "[timing]\nwindow = 28\naccrual_rate = 0.1\n[simulation]\ntrials = 20\n"
    )
    page = open_app("Design")
    tab = page.get_by_role("tabpanel")
    tab.get_by_label("Load a plan").set_input_files(source)
    window, accrual = tab.get_by_label("DLT window"), tab.get_by_label("Patients arriving a day")
    expect(window).to_be_visible()
    accrual.fill("")
    expect(tab.get_by_label("Plan text")).not_to_have_value(re.compile("timing"))
    accrual.fill("0.2")
    window.fill("0")
    expect(window).to_have_attribute("aria-invalid", "true")
    window.fill("21")
    expect(tab.get_by_label("Plan text")).to_have_value(re.compile("window = 21"))
    assert bd.read_plan(saved(page, "Download the plan", tmp_path)).timing == bd.Timing(21, 0.2)
    tab.get_by_role("button", name="Simulate").click()
    expect(tab.get_by_role("heading", name="Overall")).to_be_visible()
