"""The libraries for packed files are loaded only by a run that meets such a file."""

import gzip
import json
import os
import shutil
import subprocess
import sys

import pytest
from conftest import BUILD, COMMAND, ROOT

MODULE = "libgridlasso-packed.so"
HEAVY = ("libarchive", "libexpat", "libxml2", "libicu", MODULE)
PLAIN = ROOT / "examples/suburb/demand.csv"
PACKED = {
    "a workbook or zip archive": ROOT / "tests/awkward/workbook/demand.xlsx",
    "XML": ROOT / "tests/awkward/green-button-xml/demand.xml",
}


def start(*arguments, **variables):
    return subprocess.run(
        arguments, capture_output=True, text=True, env=os.environ | variables, timeout=600
    )


def heavy_libraries(*arguments):
    done = start(*arguments, LD_DEBUG="files")
    assert done.returncode == 0, done.stderr
    return {name for name in HEAVY if name in done.stderr}


def test_a_solve_of_plain_files_loads_none_of_them(tmp_path):
    scenario = ROOT / "examples/suburb/scenario.json"
    assert heavy_libraries(COMMAND, "solve", scenario, "--out", tmp_path / "out") == set()
    needed = start("ldd", BUILD / "libgridlasso.so").stdout
    assert "libcjson" in needed and not [name for name in HEAVY if name in needed]


@pytest.mark.parametrize("path", PACKED.values(), ids=PACKED)
def test_a_packed_file_loads_them(path):
    assert heavy_libraries(COMMAND, "inspect", path) >= {"libarchive", "libexpat", MODULE}


def test_a_missing_module_is_named_and_plain_files_still_open(tmp_path):
    alone = shutil.copy(COMMAND, tmp_path)
    (tmp_path / "demand.csv.gz").write_bytes(gzip.compress(PLAIN.read_bytes()))
    for kind, path in (PACKED | {"a gzip file": tmp_path / "demand.csv.gz"}).items():
        done = start(alone, "inspect", path)
        assert done.returncode != 0 and done.stdout == ""
        for part in (str(path), f"this is {kind}", MODULE, "CSV"):
            assert part in done.stderr
    assert start(alone, "inspect", PLAIN, "--set", "demand.unit=kW").returncode == 0


def test_a_module_that_does_not_load_is_named_with_its_libraries(tmp_path):
    alone = shutil.copy(COMMAND, tmp_path)
    (tmp_path / MODULE).write_text("not a library")
    done = start(alone, "inspect", PACKED["XML"])
    assert done.returncode != 0
    assert f"{MODULE} cannot be loaded" in done.stderr and "libarchive" in done.stderr


def test_the_module_is_found_after_the_program_changes_its_folder():
    script = f"""
import os
os.chdir({json.dumps(str(BUILD))})
import gridlasso
gridlasso.devices()
os.chdir("/")
print(len(gridlasso.read_demand({json.dumps(str(PACKED["XML"]))}).net_kw))
"""
    done = start(
        sys.executable,
        "-c",
        script,
        GRIDLASSO_LIBRARY="./libgridlasso.so",
        PYTHONPATH=str(ROOT / "python"),
    )
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > 0
