"""The C installation and the Python package, from outside the checkout."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from conftest import BUILD, ROOT

HAS_CUDA = (BUILD / "libgridlasso-cuda.so").exists()
WORKBOOK = ROOT / "tests/awkward/workbook/demand.xlsx"
CLEAN = {name: value for name, value in os.environ.items() if name != "GRIDLASSO_LIBRARY"}


def shell(command, folder, **variables):
    done = subprocess.run(
        command, shell=True, cwd=folder, env=CLEAN | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def assert_command_works(command, folder, has_cuda):
    assert (
        json.loads(shell(f"{command} solve {ROOT}/scenarios/paper-l2.json --json", folder))[
            "status"
        ]
        == "optimal"
    )
    assert "kW" in shell(f"{command} inspect {WORKBOOK}", folder)
    listed = shell(f"{command} devices", folder)
    assert "emulated" not in listed and ("toolkit was missing" not in listed) == has_cuda


def test_the_manuals_c_example_builds_against_a_moved_prefix(tmp_path):
    shell(f"cmake --install {BUILD} --prefix first && mv first moved", tmp_path)
    manual = (ROOT / "docs/c-api.md").read_text()
    (tmp_path / "example.c").write_text(re.search(r"```c\n(.*?)```", manual, re.S)[1])
    (tmp_path / "CMakeLists.txt").write_text(re.search(r"```cmake\n(.*?)```", manual, re.S)[1])
    libraries = next(tmp_path.glob("moved/**/libgridlasso.so.0")).parent
    by_cmake = shell(
        "cmake -B b -DCMAKE_PREFIX_PATH=$PWD/moved >&2 && cmake --build b >&2 && b/example",
        tmp_path,
    )
    by_flags = shell(
        "cc -std=c11 -Wall -Werror example.c $(pkg-config --cflags --libs gridlasso) && ./a.out",
        tmp_path,
        PKG_CONFIG_PATH=f"{libraries}/pkgconfig",
        LD_LIBRARY_PATH=str(libraries),
    )
    assert by_cmake == by_flags and "optimal" in by_cmake
    assert_command_works("moved/bin/gridlasso", tmp_path, HAS_CUDA)


@pytest.mark.parametrize("source", ["checkout", "wheel", "git"])
def test_pip_installs_the_package_and_the_command(tmp_path, source):
    shutil.copytree(
        ROOT, tmp_path / "checkout", ignore=shutil.ignore_patterns(".git", "build", "build-*")
    )
    shell(f"{sys.executable} -m venv venv", tmp_path)
    # Compiling for every GPU takes minutes, so one source gets one architecture and the rest none.
    with_cuda = HAS_CUDA and source == "wheel"
    flags = "-DCMAKE_CUDA_ARCHITECTURES=80" if with_cuda else "-DGRIDLASSO_CUDA=OFF"
    author = "-c user.name=test -c user.email=test@localhost"
    commit = f"git init -q && git add -A && git {author} commit -qm test"
    wheel = "venv/bin/pip wheel --no-deps ./checkout && rm -r checkout"
    steps = {
        "checkout": "venv/bin/pip install ./checkout",
        "wheel": f"{wheel} && venv/bin/pip install gridlasso-*.whl",
        "git": f"(cd checkout && {commit}) && venv/bin/pip install git+file://$PWD/checkout",
    }
    shell(steps[source], tmp_path, CMAKE_ARGS=flags)
    problem = "g.Problem(g.generate_fleet(9), g.generate_demand(1), 0.001)"
    read = f'g.read_demand("{WORKBOOK}")'
    script = f"import gridlasso as g; {read}; print(g.solve({problem}).status, g.devices())"
    printed = shell(f"venv/bin/python -c '{script}'", tmp_path)
    assert printed.startswith("optimal") and ("toolkit was missing" not in printed) == with_cuda
    assert_command_works("venv/bin/gridlasso", tmp_path, with_cuda)
