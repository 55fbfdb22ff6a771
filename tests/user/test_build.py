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
