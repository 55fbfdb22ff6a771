"""Count what the GPU's response kernel does, by interpreting nvcc's PTX in the emulator.

These are counts, not times. Instructions are a warp's, in a pass of 32 households. Bytes are a
household's: the 32-byte sectors that loads and stores touch, whether or not a cache holds them.
"""

import argparse
import collections
import json
import os
import re
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

WARP, SECTOR_BYTES = 32, 32
MULTIPROCESSORS, REGISTERS, WARPS_PER_BLOCK = 108, 65536, 4  # an A100's
# An instruction belongs to the innermost of these functions that it was inlined from.
PHASES = {
    "load": "gl_unpack gl_load_step gl_pull gl_wake",
    "guess": "gl_pin_guess gl_follow_face gl_any_wrong_sign gl_drop_wrong_pins gl_start_cold",
    "scans": "gl_search_costates",
    "powers": "gl_project_exact",
    "radius": "gl_respond_norm2",
    "bound": "gl_household_bound",
    "store": "gl_store",
    "factors": "gl_factor_curvature",
    "sums": "add_up add_rows",
}
PHASE_OF = {
    f"{len(name)}{name}": phase for phase, names in PHASES.items() for name in names.split()
}
PENALTY = 0.12  # kappa * I * N


def phase_of(origin: str) -> str:
    found = (phase for name in origin.split() for key, phase in PHASE_OF.items() if key in name)
    return next(found, "other")


def interpret(
    ptx: Path, command: str, keys: dict[str, Any], *options: str
) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """Return a command's summary, and the counts of each launch."""
    with tempfile.TemporaryDirectory() as folder:
        scenario, counts = Path(folder, "scenario.json"), Path(folder, "counts")
        demand = {"synthetic": {"days": 10, "seed": 1}}
        scenario.write_text(
            json.dumps({"format": 1, "step_hours": 0.5, "demand": demand, "start": 120} | keys)
        )
        variables = {
            "GRIDLASSO_PTX": str(ptx),
            "GRIDLASSO_PTX_COUNTS": str(counts),
            "GRIDLASSO_EMULATED_MULTIPROCESSORS": str(MULTIPROCESSORS),
        }
        done = subprocess.run(
            [
                ptx.parent / "gridlasso",
                command,
                scenario,
                "--backend",
                "cuda-emulated",
                "--json",
                *options,
            ],
            env=os.environ | variables,
            stdout=subprocess.PIPE,
            check=False,
        )
        if done.returncode > 1:
            raise SystemExit("the command failed")
        return json.loads(done.stdout), [
            json.loads(line) for line in counts.read_text().splitlines()
        ]


def resources(ptx: Path) -> Iterator[str]:
    assembled = subprocess.run(
        ["ptxas", "-v", f"-arch=sm_{ptx.stem[-2:]}", ptx, "-o", os.devnull],
        capture_output=True,
        text=True,
        check=True,
    ).stderr
    pattern = (
        r"entry function '\S*response_kernel\S*?(\d)EEE"
        r".*?(\d+) bytes spill stores.*?Used (\d+) registers"
    )
    for variant, spilled, used in sorted(re.findall(pattern, assembled, re.DOTALL)):
        blocks = REGISTERS // (-(-int(used) // 8) * 8 * WARP * WARPS_PER_BLOCK)
        yield (
            f"{('plain', 'limited', 'admm', 'billed')[int(variant)]}: {used} registers, "
            f"{spilled} bytes spilled, {blocks * WARPS_PER_BLOCK} warps a multiprocessor"
        )


def print_counts(ptx: Path, households: int, horizon: int, norm: int) -> None:
    keys = {"fleet": {"households": households}, "horizon": horizon, "norm": norm}
    summary, launches = interpret(
        ptx, "solve", keys | {"kappa_times_households": PENALTY / horizon}
    )
    totals: dict[str, NDArray[np.float64]] = collections.defaultdict(lambda: np.zeros(4))
    for launch in launches:
        for origin, *counts in launch["origins"]:
            totals[phase_of(origin)] += counts
    totals["whole"] = np.sum(list(totals.values()), axis=0)
    visits = summary["passes"] * households
    print(f"\nN = {horizon}, norm {norm}: {summary['passes']:.2f} passes, {summary['status']}")
    print("  phase    instructions     FP64  lanes    bytes")
    for phase in (*PHASES, "other", "whole"):
        instructions, fp64, lanes, sectors = totals[phase]
        if instructions > 0:
            print(
                f"  {phase:8} {instructions * WARP / visits:12,.0f} {fp64 * WARP / visits:8,.0f} "
                f"{lanes / instructions:6.1f} {sectors * SECTOR_BYTES / visits:8,.0f}",
                flush=True,
            )


def imbalance(launches: list[dict[str, Any]]) -> float:
    """Return the busiest multiprocessor's instructions over the mean, launch by launch.

    All blocks are resident at once, and are taken to be dealt to the multiprocessors in turn.
    """
    loads = [
        np.bincount(np.arange(len(x["blocks"])) % MULTIPROCESSORS, x["blocks"], MULTIPROCESSORS)
        for x in launches
    ]
    return float(sum(load.max() for load in loads) / sum(load.mean() for load in loads))


def print_balance(ptx: Path, large: int) -> None:
    keys = {
        "fleet": {"households": large},
        "horizon": 8,
        "norm": 2,
        "kappa_times_households": PENALTY / 8,
    }
    sizes = ",".join(map(str, [large, *range(500, 1500, 50)]))
    for name, command, options in (
        (f"a sweep of 20 small fleets and one of {large:,}", "sweep", ("--households", sizes)),
        ("that fleet alone", "solve", ()),
    ):
        launches = interpret(ptx, command, keys, *options)[1]
        full = [x for x in launches if len(x["blocks"]) >= MULTIPROCESSORS]
        print(
            f"The busiest multiprocessor over the mean, {name}: {imbalance(full):.2f} "
            f"({imbalance(launches):.2f} with the samples that are too small to fill the card)"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("build", type=Path)
    parser.add_argument("--households", type=int, default=4096)
    parser.add_argument("--horizon", type=int, nargs="*", default=[24, 96])
    parser.add_argument("--norm", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--balance", action="store_true", help="also how evenly work is dealt out")
    parser.add_argument("--architecture", type=int, nargs="+", choices=[80, 86], default=[80, 86])
    options = parser.parse_args()
    print(__doc__)
    for architecture in options.architecture:
        ptx = options.build / f"response-{architecture}.ptx"
        print(f"\nsm_{architecture}", *resources(ptx), sep="\n  ")
        for horizon in options.horizon:
            for norm in options.norm:
                print_counts(ptx, options.households, horizon, norm)
    for large in (20_000, 100_000) if options.balance else ():
        print_balance(options.build / "response-80.ptx", large)


if __name__ == "__main__":
    main()
