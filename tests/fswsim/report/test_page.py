import numpy as np
import plotly.graph_objects as go
import pytest

from fswsim import InputError
from fswsim.report.figures import axis, packed
from fswsim.report.page import Page, Status

NAME = "<b>A & B</b> &lt; </script>"


def test_text_stays_text_wherever_it_is_put(tmp_path, browse):
    page = Page(NAME, NAME, Status(NAME, "good"), {NAME: NAME})
    page.section(NAME)
    page.table(NAME, [NAME], [[NAME], [Status(NAME)]], NAME)
    bars = go.Bar(x=[NAME], y=np.array([2.0]), name=NAME, text=[NAME], showlegend=True)
    page.figure(NAME, go.Figure(bars, {"yaxis": axis(NAME)}), NAME)
    shown = browse(page.write(tmp_path / "page.html"))
    assert shown.title() == NAME
    for place in ["h1", "header p", "dt", "dd", "h2", "h3", ".note", "th", "td", ".status"]:
        assert set(shown.locator(place).all_text_contents()) == {NAME}, place
    for place in ".xtick", ".ytitle", ".legendtext", ".bartext":
        assert shown.locator(place).all_text_contents() == [NAME], place
    assert shown.locator("b").count() == 0


def test_timed_plots_zoom_together_and_far_ones_wait(tmp_path, browse):
    page = Page("Lines")
    for index in range(24):
        line = {"x": np.arange(100.0), "y": np.arange(100.0) ** 2}
        page.figure(f"line {index}", {"data": [line]}, timed=index != 1)
    shown = browse(page.write(tmp_path / "page.html"), plots=3)
    first, untimed, third, *_, last = shown.locator("[data-view]").element_handles()
    assert last.get_attribute("data-drawn") is None
    first.evaluate("plot => Plotly.relayout(plot, {'xaxis.range': [10, 20]})")
    zoomed = "plot => plot.layout?.xaxis.range.join() == '10,20'"
    shown.wait_for_function(zoomed, arg=third)
    assert not untimed.evaluate(zoomed)
    last.scroll_into_view_if_needed()
    shown.wait_for_function(zoomed, arg=last)
    last.dblclick()
    first.scroll_into_view_if_needed()
    shown.wait_for_function("plot => plot.layout.xaxis.range.join() == '0,99'", arg=first)


def test_what_does_not_fit_is_left_out_and_the_page_says_so(tmp_path):
    page, noise = Page("Noise"), np.random.default_rng(0).normal(size=500_000)
    for _ in range(6):
        page.figure("noise", {"data": [{"y": noise}]})
    written = page.write(tmp_path / "page.html").read_bytes()
    assert len(written) < 15e6
    assert b"3 plots or tables are left out" in written


def test_small_changes_of_a_large_value_keep_their_digits():
    wiggle = np.sin(np.arange(100.0))
    assert packed(wiggle)["dtype"] == "f4"
    assert packed(7e6 + 1e-3 * wiggle)["dtype"] == packed(1e60 * wiggle)["dtype"] == "f8"


def test_a_place_that_cannot_be_written_is_named(tmp_path):
    with pytest.raises(InputError, match=r"missing.page\.html: cannot write here"):
        Page("Nothing").write(tmp_path / "missing" / "page.html")
