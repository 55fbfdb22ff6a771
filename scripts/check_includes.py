"""Hold the includes to the table of folders in docs/code.md. Usage: check_includes.py [ROOT]"""

import graphlib
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

SEARCHED = ("src", "kernels", "include")
SUFFIXES = (".c", ".h", ".cu", ".cuh")
GENERATED = ("example_files.h",)


class Room(NamedTuple):
    prefix: str
    row: int  # from the top
    way_in: str


def rooms(root: Path) -> list[Room]:
    table = (root / "docs/code.md").read_text().split("| Folder | Way in |")[1].split("\n\n")[0]
    found = []
    for row, line in enumerate(table.splitlines()[2:]):
        folders, way_in = line.split("|")[1:3]
        found += [
            Room(name, row, way_in.strip(" `")) for name in re.findall(r"`(.+?)\*?`", folders)
        ]
    return found


def includes(root: Path, path: str) -> Iterator[tuple[str, str | None]]:
    """Yield each name in quotes, and the file that the compiler would take for it."""
    for name in re.findall(r'^\s*#\s*include "(.+?)"', (root / path).read_text(), re.M):
        places = (root / folder / name for folder in (Path(path).parent, *SEARCHED))
        found = next((place.resolve() for place in places if place.is_file()), None)
        yield name, found and found.relative_to(root).as_posix()


def room_of(house: list[Room], path: str) -> Room | None:
    around = [room for room in house if path.startswith(room.prefix)]
    return max(around, key=lambda room: len(room.prefix), default=None)


def objection(house: list[Room], path: str, target: str) -> str | None:
    own, other = room_of(house, path), room_of(house, target)
    if own is None or other is None:
        return "one of their folders is not in the table; add it"
    if other != own and other.row <= own.row:
        where = "above" if other.row < own.row else "beside"
        return f"{other.prefix} is {where} {own.prefix}; move what both need below them"
    for room in house:
        enters = target.startswith(room.prefix) and not path.startswith(room.prefix)
        if enters and room.way_in and target != room.prefix + room.way_in:
            return f"the way into {room.prefix} is {room.way_in}"
    return None


def faults(root: Path) -> Iterator[str]:
    house = rooms(root)
    files = (p for folder in SEARCHED for p in (root / folder).rglob("*") if p.suffix in SUFFIXES)
    paths = sorted(file.relative_to(root).as_posix() for file in files)
    for room in set(house) - {room_of(house, path) for path in paths}:
        yield f"{room.prefix} is in the table, but holds nothing"
    needs: dict[str, set[str]] = {}
    for path in paths:
        for name, target in includes(root, path):
            if target is None and name not in GENERATED:
                yield f"{path} includes {name}, which is not there"
            if target is None:
                continue
            if reason := objection(house, path, target):
                yield f"{path} includes {name}: {reason}"
            # A source file and its header are one part.
            part, needed = (str(Path(file).with_suffix("")) for file in (path, target))
            needs.setdefault(part, set()).update({needed} - {part})
    try:
        graphlib.TopologicalSorter(needs).prepare()
    except graphlib.CycleError as cycle:
        yield "these include each other in a cycle: " + ", ".join(cycle.args[1][1:])


if __name__ == "__main__":
    given = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[1]
    sys.exit("\n".join(faults(given.resolve())) or None)
