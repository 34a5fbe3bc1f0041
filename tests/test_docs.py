"""Each page's code runs, top to bottom, in one empty folder.

A block with `title="name"` is saved under that name. Other Python blocks run as one script, and
shell lines that start with `fswsim`, `cc` or `pytest` run as they stand. `skip` after the language
excludes a block.
"""

import re
import shlex
import subprocess
import sys

import pytest

from tests.conftest import ROOT

BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
COMMAND = re.compile(r"^(fswsim|cc|pytest) (.*)", re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"


def is_runnable(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return any(kind == "python" or COMMAND.search(code) for kind, _, code in blocks)


@pytest.mark.parametrize("page", [*filter(is_runnable, PAGES)], ids=lambda page: page.stem)
def test_the_code_runs(page, tmp_path):
    script = ""
    for language, title, code in BLOCK.findall(page.read_text("utf-8")):
        if title:
            (tmp_path / title).write_text(code, "utf-8")
        elif language == "python":
            script += code
        elif language == "sh":
            for program, line in COMMAND.findall(code.replace("\\\n", "")):
                start = ["cc"] if program == "cc" else [sys.executable, "-m", program]
                run([*start, *shlex.split(line, comments=True)], tmp_path)
    (tmp_path / "page.py").write_text(script, "utf-8")
    run([sys.executable, "page.py"], tmp_path)


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
