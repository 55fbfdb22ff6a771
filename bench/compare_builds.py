"""Check that a change to the code's structure changes nothing else: same bits, passes and time.

Every bundled scenario goes through both builds, and all that they print and write must be equal
but for the times. Needs only the standard library.
"""

import argparse
import csv
import io
import json
import os
import re
import statistics
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
FOLDERS = ("scenarios", "examples", "tests/cases", "tests/wider", "tests/awkward")
LARGE = "large-fleet.json"
STUDIES = (
    "solve --backend reference --max-passes 300",
    "solve --backend cuda-emulated --max-passes 20",
    "solve --method admm --max-passes 300",
    "solve --max-passes 3",
    "solve --kappa 0",
    "solve --set max_active=7",
    "simulate --steps 6 --weights wear",
    "simulate --steps 8 --weights random --forecast-noise 0.05",
    "tune",
    "fewest",
    "fewest --hold-feeders",
    "sweep --kappa-times-households 0,1e-4:1e-1:4 --norm 1,2",
)
TIMED = (
    "solve scenarios/large-fleet.json --households 100000",
    "solve scenarios/large-fleet.json --households 100000 --norm 1",
    "simulate scenarios/paper-l1.json --steps 336 --households 500",
    "sweep scenarios/paper-l2.json --kappa 1e-5:1e-2:16 --norm 1,2 --seeds 20",
    "fewest scenarios/town.json",
    "simulate scenarios/transformers/scenario.json --steps 12",
)
DURATION = re.compile(r"[0-9][0-9.,]* (ms|s|min)\b")


def runs(folders: list[Path]) -> Iterator[list[str]]:
    for path in sorted(path for folder in folders for path in folder.rglob("*.json")):
        if path.name != "expected.json":
            yield ["solve", str(path)]
        if path.name not in ("expected.json", LARGE):
            yield from ([words[0], str(path), *words[1:]] for words in map(str.split, STUDIES))


def without_times(name: str, text: str) -> object:
    if name.endswith(".json"):  # whose keys have no order
        return json.loads(
            text, object_pairs_hook=lambda pairs: {k: v for k, v in pairs if k != "solve_seconds"}
        )
    if not name.endswith(".csv"):
        return DURATION.sub("", text)
    rows = list(csv.reader(io.StringIO(text)))
    return [column for column in zip(*rows, strict=False) if column[0] != "solve_seconds"]


def outcome(build: Path, arguments: list[str]) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as folder:
        command = [str(build / "gridlasso"), *arguments, "--out", "out"]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        texts = {path.name: path.read_text() for path in Path(folder).glob("out/*")}
    texts |= {"stdout": done.stdout, "stderr": done.stderr, "status": str(done.returncode)}
    return {name: without_times(name, text) for name, text in texts.items()}


def compare_bits(before: Path, after: Path, folders: list[Path]) -> bool:
    solved = refused = different = 0
    for arguments in runs(folders):
        old, new = outcome(before, arguments), outcome(after, arguments)
        solved += "summary.json" in old
        refused += "summary.json" not in old
        if old != new:
            different += 1
            names = sorted(name for name in old | new if old.get(name) != new.get(name))
            print(f"{' '.join(arguments)} differs in {', '.join(names)}", flush=True)
    print(f"{solved} runs with results and {refused} refusals, of which {different} differ")
    return different == 0


def seconds(build: Path, words: str) -> float:
    """Return the solve's own time, or the whole command's if it reports none."""
    command = [str(build / "gridlasso"), *words.split(), "--json", "--threads", "1"]
    started = time.perf_counter()
    printed = subprocess.run(command, cwd=ROOT, capture_output=True, check=True).stdout
    return float(json.loads(printed).get("solve_seconds", time.perf_counter() - started))


def compare_times(before: Path, after: Path, repeats: int) -> None:
    print(f"Time after over time before, of the fastest and of the median in {repeats} turns:")
    for words in TIMED:
        pairs = [(seconds(before, words), seconds(after, words)) for _ in range(repeats)]
        fastest = min(new for _, new in pairs) / min(old for old, _ in pairs)
        usual = statistics.median(new / old for old, new in pairs)
        print(f"  {fastest:.3f} {usual:.3f}  {words}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("before", type=Path, help="the build folder of the earlier code")
    parser.add_argument("after", type=Path)
    parser.add_argument("--folders", type=Path, nargs="*", help="of scenarios, for the bundled")
    parser.add_argument("--repeats", type=int, default=15, help="of each timing; 0 for none")
    options = parser.parse_args()
    os.environ["OMP_WAIT_POLICY"] = "passive"
    before, after = options.before.resolve(), options.after.resolve()
    bundled = [ROOT / name for name in FOLDERS]
    folders = bundled if options.folders is None else [f.resolve() for f in options.folders]
    same = compare_bits(before, after, folders)
    if options.repeats > 0:
        compare_times(before, after, options.repeats)
    raise SystemExit(not same)


if __name__ == "__main__":
    main()
