"""The manual's snippets run, its links lead somewhere, and its gallery is current."""

import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from loopwright.diagram.model import loads

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCED = re.compile(r"(<!-- no-run -->\n|<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)


def snippets(page):
    """The language, text and file name of each snippet that is to be run."""
    found = FENCED.findall(page.read_text(encoding="utf-8"))
    return [(language, text, file) for mark, file, language, text in found if "no-run" not in mark]


def commands(text):
    return [words for line in text.replace("\\\n", " ").splitlines() if (words := shlex.split(line, comments=True))]


def run_command(words):
    assert words[0] == "loopwright"
    words, target = (words[:-2], words[-1]) if ">" in words else (words, os.devnull)
    with open(target, "wb") as out:
        done = subprocess.run([sys.executable, "-m", *words], stdout=out, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 0, f"{words}: {done.stderr}"


@pytest.mark.parametrize("page", [page for page in PAGES if snippets(page)], ids=lambda page: page.name)
def test_snippets(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    program = []
    for language, text, file in snippets(page):
        if file:
            Path(file).write_text(text, encoding="utf-8")
        elif language == "python":
            program.append(text)
        elif language == "sh":
            for words in commands(text):
                run_command(words)
        elif language == "toml" and "format = 1" in text:
            assert loads(text).check() == []
    Path("page.py").write_text("\n".join(program), encoding="utf-8")
    done = subprocess.run([sys.executable, "page.py"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    broken = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert broken == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


def test_the_gallery_is_current():
    script = runpy.run_path(str(ROOT / "scripts" / "gallery.py"))
    is_current = script["PAGE"].read_text(encoding="utf-8") == script["page"]()
    assert is_current, "docs/examples.md is stale; run `python scripts/gallery.py`."
