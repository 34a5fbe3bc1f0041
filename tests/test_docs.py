"""Each page's code runs, top to bottom, in one empty folder.

A block with `title="name"` is saved under that name. Other Python blocks run as one script, and
shell lines that start with `fswsim` run as they stand. `skip` after the language excludes a block.
"""

import re
import shlex
import subprocess
import sys

import pytest

from tests.conftest import ROOT

BLOCK = re.compile(r'^```(\w+)(?: title="(.+?)")?\n(.*?)^```$', re.DOTALL | re.MULTILINE)
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def is_runnable(page):
    blocks = BLOCK.findall(page.read_text("utf-8"))
    return any(kind == "python" or re.search("^fswsim", code, re.M) for kind, _, code in blocks)


@pytest.mark.parametrize("page", [*filter(is_runnable, PAGES)], ids=lambda page: page.stem)
def test_the_code_runs(page, tmp_path, cli):
    script = ""
    for language, title, code in BLOCK.findall(page.read_text("utf-8")):
        if title:
            (tmp_path / title).write_text(code, "utf-8")
        elif language == "python":
            script += code
        elif language == "sh":
            for line in re.findall(r"^fswsim (.*)", code.replace("\\\n", ""), re.MULTILINE):
                done = cli(*shlex.split(line, comments=True))
                assert done.returncode == 0, f"{line}\n{done.stdout}{done.stderr}"
    (tmp_path / "page.py").write_text(script, "utf-8")
    done = subprocess.run([sys.executable, "page.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8")):
            assert (page.parent / target).exists(), f"{page.name} links to {target}"
