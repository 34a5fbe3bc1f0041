import pytest

from tests.conftest import ROOT
from validation import Figure, subjects
from validation.__main__ import heading

TABLES = [table for tables in subjects().values() for table in tables]


@pytest.mark.parametrize("table", TABLES, ids=lambda t: f"{t.__module__}.{t.__name__}")
def test_our_figures_lie_within_their_range(table):
    figures = list(table())
    assert figures
    assert not [figure for figure in figures if not figure.holds]


def test_a_figure_out_of_range_is_caught():
    assert Figure("", (1.0, 2.1), (1, 2), rel=0.06).holds
    assert not Figure("", (1.0, 2.1), (1, 2), abs=0.06).holds
    assert not Figure("", 1, at_least=2).holds
    assert not Figure("", 3, at_most=2).holds
    assert not Figure("", float("nan")).holds


def test_the_page_has_every_table():
    page = (ROOT / "docs/validation.md").read_text("utf-8")
    for table in TABLES:
        assert heading(3, table) in page, "run: make pages"
