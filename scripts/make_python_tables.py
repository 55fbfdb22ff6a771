"""Write python/gridlasso/_tables.py from the C tables of result fields and scenario keys."""

import re
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parents[1]
TARGET = ROOT / "python/gridlasso/_tables.py"
STRUCTS = {"RESULT": "result", "LOOP": "loop_result", "BENEFIT": "benefit"}
# A field's type in ctypes and in Python, and its default.
TYPES = {
    "REAL": ("c_double", "float", "0"),
    "OPTIONAL": ("c_double", "float", "0"),
    "COUNT": ("c_size_t", "int", "0"),
    "NORM": ("c_int", "int", "0"),
    "STATUS": ("c_int", "str", '""'),
    "TEXT": ("c_char * 24", "str", '""'),
}
# Release 0.1.0 took these by position. Every later field is a keyword.
POSITIONAL = (
    "status objective lower_bound gap passes backend norm kappa households active_households "
    "nonzero_percent simultaneous_steps peak_before_kw peak_after_kw tracking_before "
    "tracking_after throughput_kwh solve_seconds"
)


class Field(NamedTuple):
    source: str
    name: str
    kind: str
    use: str


class Key(NamedTuple):
    kind: str
    name: str
    rest: str


def rows(path: str, pattern: str) -> list[tuple[str, ...]]:
    """Return the rows of the file's last table. One that does not fit the pattern is an error."""
    table = (ROOT / path).read_text().rsplit("[] = {", 1)[1].split("};")[0]
    lines = re.sub(r"/\*.*?\*/|\{0\},", "", table, flags=re.S).splitlines()
    found = []
    for line in filter(None, map(str.strip, lines)):
        if not (match := re.fullmatch(pattern, line)):
            raise ValueError(f"{path}: cannot read {line!r}; keep to one row a line")
        found.append(match.groups(""))
    return found


def fields() -> list[Field]:
    pattern = r"OF_(\w+)\((\w+), (\w+), ([\w |]+)\),"
    return [Field(*row) for row in rows("src/results/fields.c", pattern)]


def scenario_keys() -> list[Key]:
    pattern = r"([A-Z]+)\((\w+)(?:, ([^()]*))?\),"
    return [Key(*row) for row in rows("src/files/scenario/keys.c", pattern)]


def members(source: str) -> list[Field]:
    """Return the fields of one of the public structs, in the order that it has them."""
    header = re.sub(r"/\*.*?\*/", "", (ROOT / "include/gridlasso.h").read_text(), flags=re.S)
    body = header.split(f"}} gridlasso_{STRUCTS[source]};")[0].rsplit("{", 1)[1]
    words = re.findall(r"\w+", body)
    return sorted((f for f in fields() if f.source == source), key=lambda f: words.index(f.name))


def layout(source: str) -> str:
    pairs = "".join(f'({TYPES[f.kind][0]}, "{f.name}"),' for f in members(source))
    return f"{STRUCTS[source].upper()} = ({pairs})"


def figures() -> str:
    types = {f.name: TYPES[f.kind] for f in members("RESULT")}
    first = POSITIONAL.split()
    lines = ['"""The fields of gridlasso_result."""', ""]
    lines += [f"{name}: {types[name][1]}" for name in first] + ["_: KW_ONLY"]
    lines += [f"{name}: {t[1]} = {t[2]}" for name, t in types.items() if name not in first]
    return "@dataclass(frozen=True, repr=False)\nclass Figures:\n    " + "\n    ".join(lines)


def plain_keys() -> str:
    kinds = {"COUNT": "int", "INT": "int", "FLAG": "bool"}
    entries = "".join(
        f'"{k.name}": {kinds.get(k.kind, f"({k.rest})")},'
        for k in scenario_keys()
        if k.kind != "KEY"
    )
    return f"PLAIN_KEYS: dict[str, type | tuple[str, ...]] = {{{entries}}}"


def module() -> str:
    names = [f.name for f in fields() if f.source == "RECORD" and "CASES" not in f.use]
    parts = (
        '"""Made from the C tables by scripts/make_python_tables.py. Edit those, and run it."""',
        "from ctypes import c_char, c_double, c_int, c_size_t\n"
        "from dataclasses import KW_ONLY, dataclass",
        "# The members of the public structs, after their size.",
        *map(layout, STRUCTS),
        f"\n# What a solve's summary has beside its struct.\nBESIDE_RESULT = {tuple(names)}",
        f"\n# The keys that are simply a field of the problem: type or choices.\n{plain_keys()}",
        figures(),
    )
    formatter = [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(TARGET)]
    return subprocess.check_output(formatter, input="\n".join(parts), text=True, cwd=ROOT)


if __name__ == "__main__":
    TARGET.write_text(module())
