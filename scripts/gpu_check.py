"""Check the CUDA backend on this machine, and write all results and timings into one file.

Every step runs even if an earlier one fails. With `--backend cuda-emulated` the same steps run on
the emulator, with smaller fleets; those timings say nothing of a GPU.
"""

import argparse
import json
import platform
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

SCENARIOS = Path(__file__).resolve().parents[1] / "scenarios"
Step = dict[str, Any]

# A name, a command's arguments, and the households on a GPU and on the emulator.
RUNS = (
    ("the paper, norm 1", "solve paper-l1.json", 50, 20),
    ("the paper, norm 2", "solve paper-l2.json", 50, 20),
    ("the paper's method", "solve paper-l2.json --method admm --tol 1e-4", 50, 5),
    ("a large fleet, norm 1", "solve large-fleet.json --norm 1", 300_000, 300),
    ("a large fleet, norm 2", "solve large-fleet.json --norm 2", 300_000, 300),
    (
        "a day in quarter hours",
        "solve large-fleet.json --set horizon=96 --set step_hours=0.25 --set start=120",
        30_000,
        30,
    ),
    ("a band", "solve large-fleet.json --set band.max_kw=0.5", 30_000, 40),
    ("owners' limits, one way", "solve dispatch.json", None, None),
    ("few batteries", "solve town.json --set max_active=12", 2000, 60),
    ("feeders", "solve transformers/scenario.json", 3000, 120),
    ("a closed loop", "simulate large-fleet.json --steps 4 --weights wear", 30_000, 40),
)


def run(*command: str | Path) -> Step:
    started = time.perf_counter()
    try:
        done = subprocess.run(command, capture_output=True, text=True, check=False)
    except OSError as error:
        return {"status": None, "errors": str(error), "output": ""}
    seconds = time.perf_counter() - started
    return {
        "status": done.returncode,
        "seconds": seconds,
        "output": done.stdout,
        "errors": done.stderr,
    }


def run_for_json(*command: str | Path) -> Step:
    step = run(*command, "--json")
    step["output"] = json.loads(step["output"] or "{}")
    return step | {"passed": step["status"] == 0}


def compare(command: Path, backend: str, arguments: str, households: int | None) -> Step:
    """Each backend's bound must hold for the other's schedule, to within rounding.

    A closed loop's steps differ after the first, so there both need only finish.
    """
    verb, scenario, *options = arguments.split()
    options += ["--households", str(households)] if households else []
    both = {
        name: run_for_json(command, verb, SCENARIOS / scenario, *options, "--backend", name)
        for name in (backend, "cpu")
    }
    passed = all(step["passed"] for step in both.values())
    if passed and verb == "solve":
        bound = max(step["output"]["lower_bound"] for step in both.values())
        passed = bound <= (1 + 1e-9) * min(step["output"]["objective"] for step in both.values())
    return {"passed": passed, **both}


def run_tests(build: Path, backend: str, selection: str) -> Step:
    """Those that need the reference material are skipped without it, but some must run."""
    with tempfile.TemporaryDirectory() as folder:
        report = Path(folder, "tests.json")
        step = run(
            build / "unit-tests",
            f"--gtest_filter={selection}/{backend.replace('-', '_')}",
            "--gtest_brief=1",
            f"--gtest_output=json:{report}",
        )
        suites = json.loads(report.read_text())["testsuites"] if report.exists() else []
    tests = {f"{s['name']}.{t['name']}": t["result"] for s in suites for t in s["testsuite"]}
    return step | {"passed": step["status"] == 0 and "COMPLETED" in tests.values(), "tests": tests}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--backend", choices=["cuda", "cuda-emulated"], default="cuda")
    parser.add_argument("--tests", default="*", help="a GoogleTest filter")
    parser.add_argument("--out", type=Path, default=Path("results/gpu-check.json"))
    options = parser.parse_args()
    command, backend = options.build / "gridlasso", options.backend
    emulated, steps = backend != "cuda", {}

    def note(name: str, step: Step) -> None:
        print(f"{'ok    ' if step['passed'] else 'FAILED'} {name}", flush=True)
        steps[name] = step

    devices = run_for_json(command, "devices")
    own = [d for d in devices["output"].get("devices", []) if d["backend"] == backend]
    note(
        "; ".join(d["description"] for d in own) or backend,
        devices | {"passed": any(d["usable"] for d in own)},
    )
    if all(step["passed"] for step in steps.values()):
        for name, arguments, *households in RUNS:
            note(name, compare(command, backend, arguments, households[emulated]))
        note("the tests", run_tests(options.build, backend, options.tests))
        small = [
            "--backend",
            "cuda-emulated",
            "--households",
            "100",
            "--horizon",
            "8",
            "--batch",
            "1,2",
        ]
        note(
            "the benchmark",
            run_for_json(command, "bench", "--method", "newton", *(small if emulated else ())),
        )
    passed = all(step["passed"] for step in steps.values())
    about = {
        "passed": passed,
        "on_a_gpu": not emulated and any(d["usable"] for d in own),
        "version": run(command, "--version")["output"].strip(),
        "system": platform.platform(),
        "nvcc": run("nvcc", "--version")["output"],
        "cards": run(
            "nvidia-smi", "--query-gpu=name,driver_version,compute_cap,memory.total", "--format=csv"
        )["output"],
    }
    options.out.parent.mkdir(parents=True, exist_ok=True)
    options.out.write_text(json.dumps(about | {"steps": steps}, indent=1))
    print(f"{'All passed' if passed else 'Something FAILED'}. The results are in {options.out}.")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
