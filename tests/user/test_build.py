"""What the build and the test runner choose by themselves."""

import os
import shutil
import subprocess
import sys

import pytest
from conftest import ROOT, SKIPPED


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("pytestmark = pytest.mark.skip('no')\ndef test_a(): pass", SKIPPED),
        ("pytest.importorskip('no_such_module')", SKIPPED),
        ("def test_a(): pytest.skip('no')\ndef test_b(): pass", 0),
        ("def test_a(): pytest.skip('no')\ndef test_b(): assert False", 1),
    ],
)
def test_a_file_that_is_skipped_whole_shows_as_skipped(tmp_path, text, status):
    shutil.copy(ROOT / "tests/user/conftest.py", tmp_path)
    (tmp_path / "test_it.py").write_text(f"import pytest\n{text}\n")
    done = subprocess.run([sys.executable, "-B", "-m", "pytest"], cwd=tmp_path, capture_output=True)
    assert done.returncode == status


@pytest.mark.skipif(not shutil.which("nvcc"), reason="needs the CUDA toolkit")
def test_the_gpu_architectures_follow_the_cards_unless_a_package_is_made(tmp_path):
    def configured(cards, *flags):
        (tmp_path / "nvidia-smi").write_text(f"#!/bin/sh\nprintf '{cards}'\n")
        (tmp_path / "nvidia-smi").chmod(0o755)
        printed = subprocess.check_output(
            ["cmake", "-S", ROOT, "-B", tmp_path / "b", "-DGRIDLASSO_TESTS=OFF", *flags],
            env=os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"},
            text=True,
        )
        return printed.split("CUDA module for ")[1].split()[0]

    assert configured("") == "75"
    assert configured("8.6\\n6.1\\n8.6\\n") == "86"
    assert configured("8.6\\n", "-DGRIDLASSO_PACKAGE=ON").startswith("75-real;80-real;86-real")


def test_a_parent_project_keeps_its_build_type_and_its_names(tmp_path):
    names = "command objects internals product checked project_options lapack csv cjson"
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.25)\nproject(parent C)\n"
        + "".join(f"add_custom_target({name})\n" for name in names.split())
        + f"add_subdirectory({ROOT} inside)\n"
        "add_executable(user user.c)\ntarget_link_libraries(user gridlasso::gridlasso)\n"
    )
    (tmp_path / "user.c").write_text("#include <gridlasso.h>\nint main(void) { return 0; }\n")
    subprocess.run(["cmake", "-B", "b", "-DGRIDLASSO_CUDA=OFF"], cwd=tmp_path, check=True)
    assert "CMAKE_BUILD_TYPE:STRING=\n" in (tmp_path / "b/CMakeCache.txt").read_text()
    listed = subprocess.check_output(["make", "-C", "b", "help"], cwd=tmp_path, text=True)
    targets = {line.split()[1] for line in listed.splitlines() if line.startswith("... ")}
    usual = "all clean depend edit_cache rebuild_cache install list_install_components user"
    ours = {t for t in targets - {*usual.split(), *names.split()} if "." not in t and "/" not in t}
    assert "gridlasso-command" in ours and all(name.startswith("gridlasso") for name in ours)
    subprocess.run(["make", "-C", "b", "user.o"], cwd=tmp_path, check=True)


@pytest.mark.parametrize(
    ("path", "name", "complaint"),
    [
        ("kernels/terms.h", "model/battery.h", "src/model/ is above kernels/"),
        ("src/methods/price/admm.c", "methods/loop/loop.h", "is above src/methods/price/"),
        ("src/files/meters/roles/roles.c", "files/meters/survey/survey.h", "is beside"),
        ("src/methods/loop/loop.c", "methods/networks/inside.h", "is networks.h"),
        ("src/solver/solver.c", "methods/convex/convex.h", "the way into src/methods/ is batch.h"),
        ("src/base/base.c", "../model/band.h", "src/model/ is above src/base/"),
        ("src/files/packed/xml.c", "files/packed/workbook.h", "in a cycle"),
        ("src/attic/new.c", "base/base.h", "not in the table"),
    ],
)
def test_an_include_that_points_the_wrong_way_fails_the_check(tmp_path, path, name, complaint):
    for folder in ("src", "kernels", "include", "docs"):
        shutil.copytree(ROOT / folder, tmp_path / folder)
    check = [sys.executable, "-B", ROOT / "scripts/check_includes.py", tmp_path]
    assert subprocess.run(check).returncode == 0
    (tmp_path / path).parent.mkdir(exist_ok=True)
    with open(tmp_path / path, "a") as file:
        file.write(f'#include "{name}"\n')
    done = subprocess.run(check, capture_output=True, text=True)
    assert done.returncode == 1 and complaint in done.stderr
