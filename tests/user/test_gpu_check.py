"""`make gpu-check`, rehearsed on the emulator."""

import json
import subprocess
import sys

import pytest
from conftest import BUILD, ROOT, run, usable


def check(tmp_path, *options):
    out = tmp_path / "check.json"
    done = subprocess.run(
        [sys.executable, ROOT / "scripts/gpu_check.py", BUILD, "--out", out, *options],
        capture_output=True,
        text=True,
    )
    return done, json.loads(out.read_text())


def test_every_step_passes_on_the_emulator_and_says_that_it_is_no_gpu(tmp_path):
    if not usable("cuda-emulated"):
        pytest.skip("this build has no emulator")
    done, results = check(tmp_path, "--backend", "cuda-emulated", "--tests", "*Conformance*")
    assert done.returncode == 0 and results["passed"], done.stdout
    assert not results["on_a_gpu"]
    feeders = results["steps"]["feeders"]["cuda-emulated"]["output"]
    assert feeders["backend"] == "cuda-emulated" and feeders["solve_seconds"] > 0
    assert len(results["steps"]["the benchmark"]["output"]["rows"]) == 4


def test_without_a_gpu_it_fails_and_still_writes_why(tmp_path):
    if usable("cuda"):
        pytest.skip("there is a GPU")
    done, results = check(tmp_path)
    assert done.returncode == 1 and "FAILED" in done.stdout
    assert not results["passed"] and not results["on_a_gpu"]


def test_says_why_a_backend_is_taken_on_request():
    paper = ROOT / "scenarios/paper-l2.json"
    assert "Backend" not in run("solve", paper).stderr
    said = run("sweep", paper, "--kappa", "auto", "--why").stderr
    assert said.count("Backend cpu: an estimated") == 1
