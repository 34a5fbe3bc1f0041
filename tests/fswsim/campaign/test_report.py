import copy

import numpy as np
import pandas as pd

import fswsim
from fswsim.api.campaign import Campaign, run_campaign
from fswsim.campaign.report import explained_share, percent
from tests.fswsim.report.reading import table, views

NAME = "<b>A & B</b>"


def test_the_report_is_drawn_and_keeps_names_as_text(cart, tmp_path, browse):
    trouble = {"key": "cart.trouble", "grid": [NAME, "", "diverge"]}
    mission = fswsim.load(cart).with_values({"campaign.vary.trouble": trouble})
    campaign = run_campaign(mission, tmp_path / "out", runs=30, workers=1)
    page, results = browse(campaign.report()), campaign.results
    text = page.inner_text("body")
    rate, worst = campaign.pass_rates().loc["stays_near"], results["metric.reach"].idxmax()
    assert f"{results.passed.sum()} of 30 cases pass" in text
    assert f"{100 * rate.low:.1f} to {100 * rate.high:.1f}" in text
    assert f"{worst}*: {results['metric.reach'].max():.6g} m" in text
    assert "the value became inf" in text and "A <b>cart</b> & a spring" in text
    assert "reach against stiffness" in text and NAME in page.locator(".xtick").all_text_contents()
    assert page.locator(".barlayer .point").count() > 20
    assert page.locator(".scatterlayer .point").count() == 2 + 2 * 20  # rates, and two scatters


def test_a_campaign_that_has_hardly_begun_has_a_report(reference, tmp_path):
    whole = reference.campaign
    for count in (0, 1):
        begun = Campaign(tmp_path, whole.manifest, {n: whole.rows[n] for n in range(count)})
        assert f"{12 - count} are not flown yet" in begun.report().read_text()


def test_a_limit_is_shown_in_the_unit_that_the_mission_wrote(reference, tmp_path):
    manifest = copy.deepcopy(reference.campaign.manifest)
    manifest["mission"]["table"]["shared"] = {"near": "100 cm"}
    manifest["mission"]["table"]["checks"]["stays_near"]["at_most"] = "$near"
    campaign = Campaign(tmp_path, manifest, reference.campaign.rows)
    page, worst = campaign.report(), f"{100 * campaign.results['metric.reach'].max():.6g} cm"
    assert table(page, "Checks")[0][:2] == ["stays_near", "at most 100 cm"]
    assert table(page, "Least margin")[0][1].endswith(worst) and worst in campaign._repr_html_()
    assert views(page)["reach"]["layout"]["xaxis"]["title"]["text"] == "reach (cm)"


def test_a_case_that_failed_a_limit_of_its_own_is_worse_than_any_that_passed(reference, tmp_path):
    rows = copy.deepcopy(reference.campaign.rows)
    best = reference.campaign.worst("stays_near")[-1]
    rows[best]["checks"]["stays_near"] = "failed"
    order = Campaign(tmp_path, reference.campaign.manifest, rows).worst("stays_near")
    verdicts = [rows[n]["checks"]["stays_near"] for n in order]
    assert verdicts == sorted(verdicts) and verdicts[-1] == "passed"


def test_one_failure_in_thousands_is_not_rounded_away():
    assert (percent(2999 / 3000), percent(1.0)) == ("99.9 %", "100.0 %")


def test_the_explained_share_sees_a_u_and_not_chance():
    cause, noise = map(pd.Series, np.random.default_rng(1).uniform(-1, 1, (2, 1000)))
    assert explained_share(cause, cause**2) > 0.9
    assert explained_share(cause, noise) < 0.02
