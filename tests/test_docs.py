"""The README and the pages under docs/ say what the product does."""

import doctest
import re
import shlex
import shutil
import subprocess
import sys
from dataclasses import fields, is_dataclass
from pathlib import Path

import pytest

import maxcov
from maxcov.cli import arguments

PROJECT = Path(__file__).resolve().parent.parent
PAGES = [PROJECT / "README.md", *sorted(PROJECT.glob("docs/*.md"))]


def blocks(language):
    return pytest.mark.parametrize(
        "block",
        [
            pytest.param(block, id=f"{page.stem}-{number}")
            for page in PAGES
            for number, block in enumerate(re.findall(rf"(?ms)^```{language}\n(.*?)^```", page.read_text()))
        ],
    )


@pytest.fixture(autouse=True)
def in_a_copy_of_the_examples(tmp_path, monkeypatch):
    for folder in ("examples", "configs"):
        shutil.copytree(PROJECT / folder, tmp_path / folder)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COVERAGE_FILE", raising=False)


def in_a_shell(line):
    assert line.startswith(("cat ", "cp ", "mkdir ", "mv ", "rm ", "python "))
    line = re.sub("^python", shlex.quote(sys.executable), line)
    return subprocess.run(line, shell=True, capture_output=True, text=True, check=True).stdout


@blocks("console")
def test_commands_print_what_is_shown(block, command):
    for step in re.split(r"(?m)^\$ ", block.replace("\\\n", ""))[1:]:
        line, _, shown = step.partition("\n")
        if line.startswith("maxcov "):
            status, out, errors = command(*shlex.split(line)[1:])
            printed = re.sub("maxcov: compiling kernels.*\n", "", errors) + out if status else out
        else:
            printed = in_a_shell(line)
        assert doctest.OutputChecker().check_output(shown, printed, doctest.ELLIPSIS), f"$ {line}\n{printed}"


@blocks("pycon")
def test_python_sessions_give_what_is_shown(block):
    outcome = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(block, {}, "docs", None, 0))
    assert outcome.attempted and not outcome.failed


@blocks("toml")
def test_config_files_work(block, write, command):
    assert command("solve", "--config", write("config.toml", block))[0] == 0


def test_commands_that_need_a_cluster_or_other_data_have_valid_flags():
    scripts = [block for page in PAGES for block in re.findall(r"(?ms)^```sh\n(.*?)^```", page.read_text())]
    lines = re.findall(r"(?m)^maxcov (.*)", "".join(scripts).replace("\\\n", ""))
    assert lines and all(arguments.parse(shlex.split(line, comments=True)).inputs for line in lines)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text())
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_the_reference_names_every_flag_and_field():
    named = set(re.findall(r"[-\w]+", " ".join(re.findall("`(.+?)`", (PROJECT / "docs/reference.md").read_text()))))
    for command in ("solve", "evaluate", "inspect"):
        assert set(re.findall(r"(?m)^  (--[-\w]+)", arguments._parser(command).format_help())) <= named
    for kind in filter(is_dataclass, (getattr(maxcov, name) for name in maxcov.__all__)):
        assert {field.name for field in fields(kind) if field.name[0] != "_"} <= named
