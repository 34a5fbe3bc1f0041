"""What the other commands make of a campaign."""

import shutil

import pytest

import fswsim

BAD = "campaign.vary.inertia.normal.sigma=5 m"


@pytest.mark.parametrize("command", ["check", "run"])
def test_a_bad_campaign_table_is_refused(cli, command):
    done = cli(command, "agile-slew", "--set", BAD)
    assert done.returncode == 2 and "campaign.vary.inertia.normal.sigma: 'm'" in done.stderr


def test_run_flies_the_nominal_values(flown):
    plain = fswsim.Mission({"extends": "agile-slew", "remove": ["campaign"]})
    assert plain.start().finish().metrics == flown("agile-slew").metrics


def test_report_takes_a_campaigns_folder(reference, cli, tmp_path):
    shutil.copytree(reference.campaign.folder, tmp_path / "copy")
    assert cli("report", "copy").returncode == 0
    assert "of 12 cases pass" in (tmp_path / "copy/report.html").read_text()
