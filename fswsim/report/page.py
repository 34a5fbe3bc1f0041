"""One self-contained HTML page of tables and plots. All text is shown as it is written."""

import json
from collections.abc import Iterable, Mapping, Sequence
from html import escape
from itertools import islice
from pathlib import Path
from string import Template
from typing import Any, Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

from plotly.offline import get_plotlyjs

from fswsim.report.figures import COLOURS, encoded
from fswsim.results.folder import write_whole, writing_to

ASSETS = Path(__file__).with_name("assets")
LARGEST = 14_500_000  # bytes; a card that would pass this is left out, and the page says so
ROWS, LETTERS = 1000, 2000  # of a table, and of any one text
UNROLLED, UNBROKEN = 25, 20  # rows of a table that needs no scrolling; letters kept on one line
UNPRINTED = "Of this section, only what a filter picks out is printed."
HEIGHT = 270  # pixels, of a figure that names none


class Status(NamedTuple):
    """A word in a coloured badge."""

    text: str
    tone: Literal["good", "bad", "warn", "plain"] = "plain"


Cell = str | Status


class Page:
    """Cards, two abreast, in sections. A section with no card is not shown."""

    def __init__(
        self,
        title: str,
        description: str = "",
        verdict: Status | None = None,
        facts: Mapping[str, str] | None = None,
    ) -> None:
        self._frame = {
            "title": escape(title[:LETTERS]),
            "style": "".join(_assets("*.css")),
            "script": f"const COLOURS = {json.dumps(COLOURS)};\n" + "".join(_assets("*.js")),
            "plotly": get_plotlyjs(),
        }
        self._header, self._nav, self._main = Element("header"), Element("nav"), Element("main")
        _add(self._header, "h1", title)
        if verdict:
            _add(self._header, "span", verdict)
        _add(self._header, "p", description)
        listed = SubElement(self._header, "dl")
        for name, text in (facts or {}).items():
            fact = SubElement(listed, "div")
            _add(fact, "dt", name)
            _add(fact, "dd", text)
        self.room = LARGEST - _size(self._header) - len("".join(self._frame.values()).encode())
        self._left_out = 0
        self.section("")

    def section(self, title: str, searchable: bool = False) -> None:
        """The cards that follow go under this heading, with a search of their titles if asked."""
        self._section, self._searchable = title, searchable
        self._cards: Element | None = None

    def table(
        self,
        title: str,
        headers: Sequence[str],
        rows: Iterable[Sequence[Cell]],
        note: str = "",
        wide: bool = False,
    ) -> None:
        """A table without rows is not shown."""
        listed = list(islice(rows, ROWS + 1))
        holder = Element("div", {"class": "rows long" if listed[UNROLLED:] else "rows"})
        table = SubElement(holder, "table")
        for index, cells in enumerate([headers, *listed[:ROWS]]):
            row = SubElement(table, "tr")
            for cell in cells:
                element = _add(row, "td" if index else "th", cell)
                if isinstance(cell, str) and len(cell) <= UNBROKEN and "\n" not in cell:
                    element.set("class", "short")
        if len(listed) > ROWS:
            note = f"{note} Only the first {ROWS} rows are listed.".strip()
        if listed:
            self.card(title, holder, note, wide)

    def figure(
        self,
        title: str,
        figure: Any,
        note: str = "",
        wide: bool = False,
        timed: bool = False,
        status: Status | None = None,
    ) -> None:
        """A plotly figure, or a dict of its `data` and `layout`. Timed ones zoom together."""
        figure = figure if isinstance(figure, Mapping) else figure.to_dict()
        layout = {"height": HEIGHT, **figure.get("layout", {}), "template": None}
        content = encoded({"data": figure["data"], "layout": layout, "timed": timed})
        self.card(title, view("figure", content, layout["height"]), note, wide, status)

    def card(
        self,
        title: str,
        content: Element,
        note: str = "",
        wide: bool = False,
        status: Status | None = None,
    ) -> None:
        card = Element("article", {"class": "wide"} if wide else {})
        if status:
            _add(card, "aside", status)
        _add(card, "h3", title)
        if note or content.get("data-view"):
            _add(card, "p", note).set("class", "note")
        card.append(content)
        if (size := _size(card)) > self.room:
            self._left_out += 1
            return
        self.room -= size
        if self._cards is None:
            self._cards = self._open_section()
        self._cards.append(card)

    def write(self, path: Path) -> Path:
        parts = [self._header, *([self._nav] if len(self._nav) > 1 else []), self._main]
        body = "".join(map(_html, parts))
        if self._left_out:
            text = f"{self._left_out} plots or tables are left out, to keep this page small."
            body += f'<main><p class="note">{text}</p></main>'
        page = Template(*_assets("page.html")).substitute(self._frame, body=body)
        with writing_to(path):
            write_whole(path, page.encode(errors="replace"))
        return path

    def _open_section(self) -> Element:
        anchor = f"section-{len(self._main) + 1}"
        section = SubElement(self._main, "section", id=anchor)
        _add(section, "h2", self._section)
        if self._section:
            _add(self._nav, "a", self._section).set("href", f"#{anchor}")
        if self._searchable:
            SubElement(section, "input", type="search", placeholder="Filter by name")
            _add(section, "p", UNPRINTED).set("class", "note on-paper")
        return SubElement(section, "div", {"class": "cards"})


def view(kind: str, content: Any, height: int) -> Element:
    """An element that the page's script `views[kind]` draws when it comes near the screen."""
    element = Element("div", {"data-view": kind, "style": f"height: {height}px"})
    text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    SubElement(element, "script", type="application/json").text = text.replace("<", "\\u003c")
    return element


def _add(parent: Element, tag: str, content: Cell) -> Element:
    element = SubElement(parent, tag)
    if isinstance(content, Status):
        _add(element, "span", content.text).set("class", f"status {content.tone}")
    else:
        element.text = content[:LETTERS] + "…" * (len(content) > LETTERS)
    return element


def _assets(pattern: str) -> list[str]:
    """In name order, which puts the page's own script before those that add to it."""
    return [path.read_text("utf-8") for path in sorted(ASSETS.glob(pattern))]


def _html(element: Element) -> str:
    return tostring(element, "unicode", method="html")


def _size(element: Element) -> int:
    return len(_html(element).encode(errors="replace"))
