"""What the parts of the benchmark share: timing a solve or a command, and reporting figures."""

import dataclasses
import json
import statistics
import subprocess
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import gridlasso
import inputs

NORMS = (1, 2)


@dataclasses.dataclass
class Bench:
    command: Path
    ausgrid: Path | None
    meters: Path | None
    released: Path | None  # a build of release 0.1.0
    rows: list[dict[str, Any]] = dataclasses.field(default_factory=list)

    def problems(self, households: int, norm: int, horizon: int = 24) -> list[gridlasso.Problem]:
        fleet = gridlasso.generate_fleet(households)
        return [problem for _, problem in inputs.problems(self.ausgrid, fleet, norm, horizon)]

    def report(self, name: str, norm: int, values: Iterable[float], target: str = "") -> None:
        ordered = sorted(values)
        median = statistics.median(ordered)
        self.rows.append({"name": name, "norm": norm, "values": ordered, "target": target})
        spread = f"({ordered[0]:.3g} to {ordered[-1]:.3g})"
        label = f"norm {norm}" if norm else ""
        print(f"{name:<62} {label:6}: {median:8.3g} {spread} {target}", flush=True)


def solve(problem: gridlasso.Problem, threads: int = 1, repeats: int = 3) -> gridlasso.Result:
    """Return the fastest of a few solves. Its arrays are dropped."""
    runs = [gridlasso.solve(problem, backend="cpu", threads=threads) for _ in range(repeats)]
    if any(run.status != "optimal" for run in runs):
        raise SystemExit("a solve missed its gap")
    best = min(runs, key=lambda run: run.solve_seconds)
    names = [field.name for field in dataclasses.fields(gridlasso.Result)]
    return gridlasso.Result(**{name: getattr(best, name) for name in names})


def run_command(program: Path, *arguments: str | Path) -> tuple[dict[str, Any], float, float]:
    """Return the summary, the seconds taken and the most bytes resident."""
    command = [program, *arguments, "--json", "--backend", "cpu"]
    started, peak = time.perf_counter(), 0.0
    # getrusage would count this large process's pages against its child, so the child is watched.
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while process.poll() is None:
            status = Path(f"/proc/{process.pid}/status").read_text()
            peak = float(status.split("VmHWM:")[1].split()[0]) if "VmHWM:" in status else peak
            time.sleep(0.01)
        seconds = time.perf_counter() - started
        return json.loads(process.communicate()[0]), seconds, 1024 * peak
