"""Programs written for a release keep working, and the files it stored keep opening."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import BUILD, ROOT, rows, shared, summary

RELEASED = ROOT / "tests/released"
RELEASES = sorted(path for path in RELEASED.iterdir() if path.is_dir())
HEADERS = {path.name: path for path in RELEASES} | {"today's": ROOT / "include"}
NUMBER = r"(?<![\w.-])-?\d+\.?\d*(?:e[-+]?\d+)?"
SWEEPS = {
    "0.1.0": "scenario.json --kappa 1e-3:1e-1:3 --norm 1,2",
    "0.2.0": "suburb/with-feeders.json --kappa-times-households 1e-4,1e-3 --max-active 30,60",
}


def words(text):
    parts = re.split(f"({NUMBER})|\\s+", text)
    return [float(part) if re.fullmatch(NUMBER, part) else part for part in parts if part]


def program_of(release):
    return RELEASED / f"program_{release.name}.c"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_released_programs_call_every_released_function(release):
    programs = "".join(program_of(other).read_text() for other in RELEASES if other <= release)
    functions = re.findall(r"\b(gridlasso_\w+)\(", (release / "gridlasso.h").read_text())
    assert len(functions) > 20 and all(f"{name}(" in programs for name in functions)


@pytest.mark.parametrize(
    ("release", "header"),
    [(path.name, header) for path in RELEASES for header in HEADERS if header >= path.name],
)
def test_a_released_program_runs_on_this_library(tmp_path, release, header):
    folder, program = RELEASED / release, tmp_path / "program"
    flags = f"-Wall -Werror -I{HEADERS[header]} -L{BUILD} -Wl,-rpath,{BUILD} -lgridlasso"
    subprocess.run(["cc", program_of(folder), *flags.split(), "-o", program], check=True)
    printed = subprocess.check_output([program, "scenario.json"], cwd=folder, text=True)
    assert words(printed) == pytest.approx(words((folder / "printed.txt").read_text()), rel=2e-3)


def printed_by(script, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "python")}
    command = [sys.executable, "-B", "-W", "error", script]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


@pytest.mark.parametrize(
    "script", sorted(RELEASED.glob("*/*.py")), ids=lambda path: f"{path.parent.name}/{path.stem}"
)
def test_a_released_script_runs_without_a_warning(tmp_path, script):
    """Optimal schedules are not unique, so what is counted in one may differ a little."""
    (tmp_path / "suburb").symlink_to(script.parent / "suburb")
    printed = words(printed_by(script, tmp_path))
    then = words(script.with_suffix(".txt").read_text())
    assert printed == pytest.approx(then, rel=0.05, abs=0.005)


@pytest.mark.parametrize("names", RELEASED.glob("*/python_names.txt"), ids=lambda p: p.parent.name)
def test_released_python_calls_keep_their_parameters_and_their_order(tmp_path, names):
    lines = printed_by(RELEASED / "python_names.py", tmp_path).splitlines()
    today = {name: parameters for name, *parameters in map(str.split, reversed(lines))}
    for name, *parameters in map(str.split, names.read_text().splitlines()):
        by_position = [parameter for parameter in parameters if not parameter.startswith("*")]
        assert today[name][: len(by_position)] == by_position, name
        assert set(parameters) <= set(today[name]), name


def assert_resumes(stored, copy, *command):
    shutil.copytree(stored, copy, copy_function=shutil.copyfile)
    copy.chmod(0o755)
    before = rows(copy / "sweep.csv")
    resumed = summary("sweep", *command, "--out", copy)
    assert resumed["cases_resumed"] == resumed["cases"] == len(before)
    after = rows(copy / "sweep.csv")
    assert [list(row.items())[: len(before[0])] for row in after] == [
        list(row.items()) for row in before
    ]
    assert summary("sweep", *command, "--out", copy)["cases_resumed"] == len(before)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_sweep_of_a_fleet_file_resumes(tmp_path, release):
    scenario, *lists = SWEEPS[release.name].split()
    assert_resumes(release / "sweep", tmp_path / "copy", release / scenario, *lists)


def test_a_released_sweep_of_the_wider_model_resumes(tmp_path):
    folder, (_, *lists) = shared("released/0.2.0"), SWEEPS["0.2.0"].split()
    assert_resumes(folder / "sweep", tmp_path / "copy", folder / "scenario.json", *lists)


def test_a_released_sweep_of_a_generated_fleet_resumes(tmp_path):
    folder, lists = shared("released"), ("--kappa", "1e-5:1e-2:4", "--norm", "1,2")
    assert_resumes(folder / "sweep-format-1", tmp_path / "copy", folder / "scenario.json", *lists)
