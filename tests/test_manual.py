"""The manual's examples run, and its links lead somewhere.

Blocks marked `sh` or `python` are run, and `console` or `text` ones are not. A page's blocks of one language are one
script. It starts in a folder with the files of `qed simulate --out sample`, and with a service at QED_URL.
"""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from itertools import pairwise
from pathlib import Path
from urllib.parse import unquote

import pytest
from markdown_it import MarkdownIt

from reserving import FitOptions
from reserving.options.declaration import dotted, leaves
from tests.support.service import ROOT, qed

PAGES = ["README.md", "CHANGELOG.md", *sorted(f"docs/{path.name}" for path in (ROOT / "docs").glob("*.md"))]
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}

# Installing, serving, long measurements, and calls that need the reader's own files or ids. Such a block is marked
# `console`; one that is marked `sh` fails here before it is run.
NOT_TO_RUN = re.compile(
    r"\b(docker|make|pip|git clone|qed (serve|api|worker|migrate|keys|backup|restore))\b|-m benchmarks|https?://"
)


def tokens(path):
    return MarkdownIt("commonmark").enable("table").parse(path.read_text())


def script(page, language):
    return "".join(token.content for token in tokens(ROOT / page) if token.info.strip() == language)


def anchors(path):
    """As GitHub makes them."""
    found, parsed = set(), tokens(path)
    for opening, inline in pairwise(parsed):
        if opening.type == "heading_open":
            title = "".join(child.content for child in inline.children)
            anchor = re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-")
            found.add(next(name for n in range(99) if (name := f"{anchor}-{n}" if n else anchor) not in found))
    return found


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    folder = tmp_path_factory.mktemp("manual") / "sample"
    ran = qed("simulate", "--out", folder)
    assert ran.returncode == 0, ran.stderr
    return folder


# The guide takes two closings and a back-test from start to end, each command on a service of its own.
MARKS = {"docs/guide.md": [pytest.mark.slow, pytest.mark.timeout(900)]}
SCRIPTS = [(page, language) for page in PAGES for language in RUNNERS if script(page, language)]


@pytest.mark.parametrize(("page", "language"), [pytest.param(*each, marks=MARKS.get(each[0], ())) for each in SCRIPTS])
def test_the_examples_run(page, language, stack, sample, tmp_path):
    text = script(page, language)
    assert not NOT_TO_RUN.search(text), "Mark this block `console`, or make it use $QED_URL."
    if "qed simulate" not in text:
        shutil.copytree(sample, tmp_path / "sample")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = os.environ | {"PATH": path, "QED_URL": stack.url, "no_proxy": "127.0.0.1"}
    ran = subprocess.run([*RUNNERS[language], text], cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout[-2000:] + ran.stderr
    assert '"request_id"' not in ran.stdout, "A request was refused."


@pytest.mark.parametrize("page", PAGES)
def test_links_and_anchors_resolve(page):
    inline = [child for token in tokens(ROOT / page) for child in token.children or ()]
    broken = []
    for link in filter(None, (child.attrs.get("href") or child.attrs.get("src") for child in inline)):
        if not re.match(r"\w+:", link):
            name, _, anchor = unquote(link).partition("#")
            target = (ROOT / page).parent / name if name else ROOT / page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(link)
    assert broken == []


def test_every_option_of_a_fit_is_a_flag_of_reserve():
    flags = set(re.findall(r"--[a-z-]+", qed("reserve", "--help", COLUMNS="400").stdout))
    assert "--claims" in flags
    options = {dotted(path).replace(".", "-").replace("_", "-") for path in leaves(FitOptions)}
    assert {f"--{name}" for name in options - {"inflation-rate"}} <= flags


def test_the_flags_that_the_manual_names_exist():
    helps = (qed(command, "--help", COLUMNS="400").stdout for command in ("reserve", "backtest", "close", "simulate"))
    flags = set(re.findall(r"--[a-z-]+", "".join(helps)))
    named = set(re.findall(r"--[a-z][a-z-]*", (ROOT / "docs/command-line.md").read_text()))
    assert "--sign-off" in named
    assert named <= flags


def test_the_changelog_starts_with_the_version_of_both_packages():
    latest = re.search(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(), re.MULTILINE)[1]
    for folder in ROOT, ROOT / "qed_client":
        assert tomllib.loads((folder / "pyproject.toml").read_text())["project"]["version"] == latest
