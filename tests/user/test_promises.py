"""Programs written for a release keep working, and the files it stored keep opening."""

import re
import shutil
import subprocess

import pytest
from conftest import BUILD, ROOT, rows, shared, summary

RELEASED = ROOT / "tests/released"
RELEASES = sorted(path for path in RELEASED.iterdir() if path.is_dir())


def words(text):
    return [float(word) if re.match(r"-?\d", word) else word for word in text.split()]


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
@pytest.mark.parametrize("header", ["released", "today's"])
def test_a_released_program_runs_on_this_library(tmp_path, release, header):
    program = (RELEASED / "program.c").read_text()
    functions = re.findall(r"\b(gridlasso_\w+)\(", (release / "gridlasso.h").read_text())
    assert len(functions) > 20 and all(f"{name}(" in program for name in functions)
    folder = release if header == "released" else ROOT / "include"
    flags = f"-Wall -Werror -I{folder} -L{BUILD} -Wl,-rpath,{BUILD} -lgridlasso -o program"
    subprocess.run(["cc", RELEASED / "program.c", *flags.split()], cwd=tmp_path, check=True)
    printed = subprocess.check_output([tmp_path / "program", release / "scenario.json"], text=True)
    assert words(printed) == pytest.approx(words((release / "printed.txt").read_text()), rel=2e-3)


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
    lists = "--kappa", "1e-3:1e-1:3", "--norm", "1,2"
    assert_resumes(release / "sweep", tmp_path / "copy", release / "scenario.json", *lists)


def test_a_released_sweep_of_a_generated_fleet_resumes(tmp_path):
    folder, lists = shared("released"), ("--kappa", "1e-5:1e-2:4", "--norm", "1,2")
    assert_resumes(folder / "sweep-format-1", tmp_path / "copy", folder / "scenario.json", *lists)
