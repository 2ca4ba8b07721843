"""The manual's examples print what it says, and its links lead somewhere."""

import contextlib
import re
import runpy
import shlex
import shutil
from pathlib import Path

import pytest

from sweep._cli import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]
# These name a cluster, a bucket or a file of the reader's own.
ELSEWHERE = re.compile(r"/shared/|s3://|\bspec\.toml")


def name(page):
    return page.relative_to(ROOT).as_posix()


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.S | re.M)


def shell(line):
    words = shlex.split(line, comments=True)
    with contextlib.ExitStack() as stack:
        if words[-2] == ">":
            stack.enter_context(contextlib.redirect_stdout(stack.enter_context(open(words[-1], "w", encoding="utf-8"))))
            words = words[:-2]
        assert main(words[1:]) == 0, line


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=name)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    before, mention, _ = page.read_text("utf-8").partition("seis.zarr")
    if mention and not before.endswith("-o "):
        shell("sweep run seis_saturated -o seis.zarr")
    names, printed = {}, None
    for language, code in blocks(page):
        if language == "text" and printed is not None:
            assert_shown(code, printed)
        capsys.readouterr()
        if language == "toml" and (named := re.match(r"# (\w+\.toml)\n", code)):
            Path(named[1]).write_text(code, "utf-8")
        elif language == "python":
            exec(code, names)
        elif language == "sh":
            for line in code.splitlines():
                if line.startswith("cp "):  # A file of the project's, into the reader's folder.
                    _, source, destination = line.split()
                    shutil.copy(ROOT / source, destination)
                elif line.startswith("sweep ") and not ELSEWHERE.search(line):
                    shell(line)
        printed = "".join(capsys.readouterr()) if language in ("python", "sh") else None


def assert_shown(text, printed):
    """Each line of the text was printed, in that order. In the text, ... stands for anything."""
    lines = iter(" ".join(line.split()) for line in printed.splitlines())
    for line in filter(None, (" ".join(line.split()) for line in text.splitlines() if line.strip() != "...")):
        pattern = ".*".join(map(re.escape, line.split("...")))
        assert any(re.fullmatch(pattern, each) for each in lines), f"{line!r} is not in:\n{printed}"


def test_the_api_reference_is_that_of_the_docstrings():
    page = runpy.run_path(str(ROOT / "scripts" / "api_reference.py"))["page"]()
    assert (ROOT / "docs" / "api.md").read_text("utf-8") == page, "Run scripts/api_reference.py."


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_links_lead_to_files_and_headings(page):
    for target, heading in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.M)
            assert heading in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_index_lists_every_page():
    index = ROOT / "docs" / "README.md"
    listed = {index.parent / link for link in re.findall(r"\]\(([^)#]+)", index.read_text("utf-8"))}
    assert set(index.parent.rglob("*.md")) - listed == {index}
