"""The examples in the manual and in --help run as written."""

import math
import re
import shlex
from datetime import datetime, timedelta

import pytest
from conftest import ROOT, run, summary

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(language):
    pattern = re.compile(rf"```{language}\n(.*?)```", re.S)
    return [block for page in PAGES for block in pattern.findall(page.read_text())]


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    (tmp_path / "scenarios").symlink_to(ROOT / "scenarios")
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "command",
    [
        "",
        "solve",
        "simulate",
        "sweep",
        "tune",
        "fewest",
        "inspect",
        "example",
        "paper",
        "bench",
        "devices",
    ],
)
def test_the_example_in_help(checkout, command):
    example = run(*command.split(), "--help").stdout.split("Example:")[1]
    assert run(*shlex.split(example)[1:]).stdout


def write_invented_aggregate(path):
    """A year of half-hours for 300 homes, laid out as the manual prepares the real ones."""
    rows = ["time,kw"]
    for step in range(365 * 48):
        time = datetime(2010, 7, 1) + timedelta(minutes=30 * step)
        rows.append(f"{time},{200 + 150 * math.sin(2 * math.pi * step / 48):.3f}")
    path.write_text("\n".join(rows) + "\n")


def test_the_commands_in_the_manual(checkout, tmp_path):
    write_invented_aggregate(tmp_path / "ausgrid.csv")
    lines = [
        line
        for block in blocks("sh")
        for line in block.splitlines()
        if line.startswith("build/gridlasso ")
    ]
    assert len(lines) >= 8
    for line in lines:
        assert run(*shlex.split(line, comments=True)[1:]).stdout


def test_the_python_in_the_manual(checkout):
    names = {}
    for block in blocks("python"):
        exec(block, names)
    assert names["solution"].status == "optimal"


def test_the_scenario_in_the_manual(checkout, tmp_path):
    (tmp_path / "scenario.json").write_text(blocks("json")[0])
    (tmp_path / "fleet.csv").write_text(blocks("csv")[0])
    assert "optimal" in run("solve", "scenario.json").stdout


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\(([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"


def test_the_meter_files_in_the_manual(tmp_path):
    assert len(blocks("meter")) >= 7
    for block in blocks("meter"):
        (tmp_path / "meter").write_text(block)
        assert 0.1 < summary("inspect", tmp_path / "meter")["mean_kw"] < 1, block
