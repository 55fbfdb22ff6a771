"""The tables of result fields and scenario keys, against Python, the command and the manual."""

import dataclasses
import re
import sys
import typing

import gridlasso
import pytest
from conftest import ROOT, rows, run, summary

sys.path.insert(0, str(ROOT / "scripts"))
import make_python_tables as tables

PAPER = ROOT / "scenarios/paper-l2.json"
FILES = (ROOT / "docs/files.md").read_text()
MANUAL = "".join(page.read_text() for page in sorted((ROOT / "docs").glob("*.md")))
# What a summary has beside the table's single figures.
LISTS = {"largest_shortfalls", "overloaded_feeders"}


def quoted_words(text):
    return {word for code in re.findall(r"`([^`\n]+)`", text) for word in re.findall(r"\w+", code)}


def first_column(heading):
    table = FILES.split(f"| {heading} |", 1)[1].split("\n\n")[0]
    return quoted_words("".join(line.split("|")[1] for line in table.splitlines()[2:]))


def test_python_is_made_from_the_tables_as_they_are():
    assert tables.TARGET.read_text() == tables.module(), "run scripts/make_python_tables.py"


def test_a_row_that_cannot_be_read_is_not_skipped(tmp_path):
    (tmp_path / "table.c").write_text("const key keys[] = {\n KEY(a, B), KEY(c, D),\n};")
    with pytest.raises(ValueError, match="one row a line"):
        tables.rows(tmp_path / "table.c", r"KEY\((\w+), \w+\),")


def test_the_manual_has_every_field_and_no_other():
    assert {field.name for field in tables.fields()} <= quoted_words(MANUAL)
    of_a_solve = {
        field.name
        for field in tables.fields()
        if field.source in ("RESULT", "RECORD")
        and not re.search("CASES|FEEDERS|CONSTRAINTS|TARIFFS", field.use)
    }
    assert first_column("Field") - LISTS - {"ranks"} == of_a_solve


def test_the_manual_has_every_key_and_no_other():
    assert {key.name for key in tables.scenario_keys()} <= quoted_words(FILES)
    outermost = {
        key.name for key in tables.scenario_keys() if key.kind != "KEY" or "SCENARIO" in key.rest
    }
    assert first_column("Key") == outermost
    for key in tables.scenario_keys():
        if key.kind == "CHOICE":
            row = next(line for line in FILES.splitlines() if line.startswith(f"| `{key.name}`"))
            assert set(re.findall(r"\w+", key.rest)) <= quoted_words(row)


def test_a_problem_takes_every_key_of_a_scenario():
    outermost = {
        key.name for key in tables.scenario_keys() if key.kind != "KEY" or "SCENARIO" in key.rest
    }
    arguments = {field.name for field in dataclasses.fields(gridlasso.Problem)}
    assert outermost - arguments == {"format", "step_minutes", "demand"}
    hints = typing.get_type_hints(gridlasso.Problem)
    for key in tables.scenario_keys():
        if key.kind == "CHOICE":
            assert typing.get_args(hints[key.name]) == tuple(re.findall(r"\w+", key.rest))


def test_python_has_every_field():
    problem = gridlasso.load_scenario(PAPER)
    solved = gridlasso.solve(problem).summary()
    holders = {
        "RESULT": solved,
        "RECORD": solved,
        "LOOP": gridlasso.simulate(problem, 2).summary(),
        "BENEFIT": gridlasso.fewest(problem, 0.5).summary(),
    }
    cases = gridlasso.sweep(problem, kappa=[1e-3]).table()
    for field in tables.fields():
        assert field.name in (cases if "CASES" in field.use else holders[field.source]), field


def test_a_solve_and_a_sweep_write_nothing_but_fields(tmp_path):
    names = [field.name for field in tables.fields()]
    assert summary("solve", PAPER).keys() <= set(names)
    run("sweep", PAPER, "--kappa", "1e-3", "--out", tmp_path)
    columns = list(rows(tmp_path / "sweep.csv")[0])
    assert len(columns) > 36 and columns == names[: len(columns)]
