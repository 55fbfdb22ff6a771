"""Meter files as people get them: read right, or refused with the lines that would settle it."""

import gzip
import json
import math
import random
import re
import zipfile
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import openpyxl
import pytest
from conftest import ROOT, rows, run, summary

STEPS = 96
HALF_HOUR = timedelta(minutes=30)
TIMES = [datetime(2024, 5, 13) + k * HALF_HOUR for k in range(STEPS)]


def home(seed):
    draw = random.Random(seed)
    return [round(0.2 + draw.random() + 0.5 * (34 <= k % 48 < 42), 3) for k in range(STEPS)]


LOAD, SECOND, THIRD = home(1), home(2), home(3)
SOLAR = [round(max(0, 2.5 * math.sin((k % 48 - 12) / 24 * math.pi)), 3) for k in range(STEPS)]
NET = [a - b for a, b in zip(LOAD, SOLAR, strict=True)]
IMPORT, EXPORT = [max(0, v) for v in NET], [max(0, -v) for v in NET]
SUM = [sum(three) for three in zip(LOAD, SECOND, THIRD, strict=True)]
MEAN = [v / 3 for v in SUM]
VOLTS = [230 + 3 * v for v in SECOND]


def kwh(values):
    return [v / 2 for v in values]


def register(values, start=48000):
    return [start + sum(values[:k]) / 2 for k in range(len(values))]


def table(header, *columns, separator=","):
    def cell(value):
        return f"{value:.10g}" if isinstance(value, float) else str(value)

    lines = [separator.join(map(cell, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *lines]) + "\n"


def in_rows(header, channels):
    """Long form: a row for each time and channel that has a value."""
    cells = [
        (time, *name.split(","), values[k])
        for k, time in enumerate(TIMES)
        for name, values in channels.items()
        if values[k] is not None
    ]
    return table(header, *zip(*cells, strict=True))


def with_line(text, number, line):
    lines = text.splitlines()
    return "\n".join([*lines[:number], line, *lines[number:]]) + "\n"


def clock(times):
    return [f"{time:%H:%M}" for time in times]


PLAIN = table("time,kW", TIMES, LOAD)
DATES, ENDS = [time.date() for time in TIMES], [time + HALF_HOUR for time in TIMES]
BY_DAY = [14 <= k % 48 < 44 for k in range(STEPS)]


@pytest.fixture
def read(tmp_path):
    """Solve on the file, and return its net_kw and times, or with status 2 the message."""

    def solve(content, name="meter.csv", status=0, start=0, horizon=90, **keys):
        if content is not None:
            (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        scenario = {"fleet": {"households": 1}, "demand": {"file": name, **keys}, "kappa": 1}
        scenario |= {"horizon": horizon, "start": start, "reference": "flat"}
        (tmp_path / "s.json").write_text(json.dumps(scenario))
        done = run("solve", tmp_path / "s.json", "--out", tmp_path / "out", status=status)
        if status:
            return done.stderr
        steps = rows(tmp_path / "out/aggregate.csv")
        solve.times, solve.said = [step["time"] for step in steps], done.stderr
        return pytest.approx([float(step["net_kw"]) for step in steps], abs=1e-5)

    return solve


CERTAIN = {
    "other quantities": (
        table(
            "Time,Voltage (V),Current (A),Power (kW),PF,Temp",
            TIMES,
            VOLTS,
            SECOND,
            LOAD,
            THIRD,
            VOLTS,
        ),
        LOAD,
    ),
    "gas and a tariff": (
        table("Time,Gas (kWh),Rate (c/kWh),Electricity (kWh)", TIMES, SECOND, VOLTS, kwh(LOAD)),
        LOAD,
    ),
    "a price in another currency": (
        table("Time,Spot (EUR/MWh),Usage (kWh)", TIMES, VOLTS, kwh(LOAD)),
        LOAD,
    ),
    "reactive power": (table("Time,kvarh,kWh", TIMES, SECOND, kwh(LOAD)), LOAD),
    "milliwatts": (table("Time,Power (mW)", TIMES, [1e6 * v for v in LOAD]), LOAD),
    "three phases": (table("Time,L1 (kW),L2 (kW),L3 (kW)", TIMES, LOAD, SECOND, THIRD), SUM),
    "phases and their total": (
        table("Time,Phase A kW,Phase B kW,Phase C kW,Total kW", TIMES, LOAD, SECOND, THIRD, SUM),
        SUM,
    ),
    "homes and their total": (
        table("Time,Home 1 kW,Home 2 kW,Home 3 kW,Street kW", TIMES, LOAD, SECOND, THIRD, SUM),
        MEAN,
    ),
    "homes and their mean": (
        table("Time,h1 kW,h2 kW,h3 kW,Average kW", TIMES, LOAD, SECOND, THIRD, MEAN),
        MEAN,
    ),
    "import and export": (
        table("Time,Import kWh,Export kWh", TIMES, kwh(IMPORT), kwh(EXPORT)),
        NET,
    ),
    "export written negative": (
        table("Time,Import kW,Export kW", TIMES, IMPORT, [-v for v in EXPORT]),
        NET,
    ),
    "export alone": (table("Time,Export kW", TIMES, EXPORT), [-v for v in EXPORT]),
    "load and solar": (table("Time,Consumption (kW),Solar (kW)", TIMES, LOAD, SOLAR), NET),
    "an inverter's portal": (
        table(
            "Time,Production kW,Consumption kW,Import kW,Export kW",
            TIMES,
            SOLAR,
            LOAD,
            IMPORT,
            EXPORT,
        ),
        NET,
    ),
    "German": (
        table(
            "Zeit;Bezug (kWh);Einspeisung (kWh)", TIMES, kwh(IMPORT), kwh(EXPORT), separator=";"
        ).replace(".", ","),
        NET,
    ),
    "a register": (table("Time,Reading (kWh)", TIMES, register(LOAD)), LOAD),
    "OBIS registers": (
        table("Time,1.8.0 (kWh),2.8.0 (kWh)", TIMES, register(IMPORT), register(EXPORT, 900)),
        NET,
    ),
    "a register beside its rises": (
        table("Time,Energy kWh,Total kWh", TIMES, kwh(LOAD), register(LOAD)),
        LOAD,
    ),
    "power beside energy": (table("Time,Power kW,Energy kWh", TIMES, LOAD, kwh(LOAD)), LOAD),
    "directions as rows": (
        in_rows("Time,Type,kWh", {"Consumption": kwh(IMPORT), "Feed In": kwh(EXPORT)}),
        NET,
    ),
    "tariffs as rows": (
        in_rows(
            "Time,Register,kWh",
            {
                "Day": [v if day else None for v, day in zip(kwh(LOAD), BY_DAY, strict=True)],
                "Night": [None if day else v for v, day in zip(kwh(LOAD), BY_DAY, strict=True)],
            },
        ),
        LOAD,
    ),
    "gas as rows": (
        in_rows("Time,Fuel,Unit,Value", {"Electricity,kWh": kwh(LOAD), "Gas,m3": SECOND}),
        LOAD,
    ),
    "meters as rows": (in_rows("Time,Meter,kW", {"a": LOAD, "b": SECOND, "c": THIRD}), MEAN),
    "end stamps": (table("Time,kW", ENDS, LOAD), LOAD),
    "a range": (
        table(
            "Date,Period,kW",
            DATES,
            [f"{a} - {b}" for a, b in zip(clock(TIMES), clock(ENDS), strict=True)],
            LOAD,
        ),
        LOAD,
    ),
    "numbered periods": (
        table("Date,Settlement Period,kW", DATES, [k % 48 + 1 for k in range(STEPS)], LOAD),
        LOAD,
    ),
    "a date in parts": (
        table(
            "Year,Month,Day,Hour,Minute,kW",
            *zip(*(t.timetuple()[:5] for t in TIMES), strict=True),
            LOAD,
        ),
        LOAD,
    ),
    "a row number": (table(",time,kW", range(STEPS), TIMES, LOAD), LOAD),
    "an empty column": (table("time,a kW,b kW", TIMES, LOAD, [""] * STEPS), LOAD),
    "a totals row": (PLAIN + f"Total,{sum(LOAD)}\n,{sum(LOAD)}\n", LOAD),
    "a repeated row": (with_line(PLAIN, 20, PLAIN.splitlines()[20]), LOAD),
    "a repeated header": (with_line(PLAIN, 49, "time,kW"), LOAD),
    "days out of order": (table("time,kW", TIMES[48:] + TIMES[:48], LOAD[48:] + LOAD[:48]), LOAD),
    "shuffled": (
        table(
            "time,kW",
            *zip(*random.Random(1).sample(list(zip(TIMES, LOAD, strict=True)), STEPS), strict=True),
        ),
        LOAD,
    ),
    "faults after the span": (
        table("time,kW", TIMES, [*LOAD[:92], "?", "NaN", "broken", 9e9]) + f"{TIMES[95]},1\n",
        LOAD,
    ),
}


@pytest.mark.parametrize("kind", CERTAIN)
def test_what_is_certain_is_read(read, kind):
    text, expected = CERTAIN[kind]
    assert read(text) == expected[:90]
    assert read.times[0] == "2024-05-13 00:00:00"


# The file, and what one line of the advice must make of it.
UNCERTAIN = {
    "circuits": (
        table("Time,Mains kW,Kitchen kW,Heat pump kW", TIMES, [2 * v for v in SUM], LOAD, SECOND),
        [2 * v for v in SUM],
    ),
    "import beside solar": (table("Time,Import kW,Solar kW", TIMES, IMPORT, SOLAR), IMPORT),
    "unnamed solar": (table("Time,Power kW", TIMES, SOLAR), [-v for v in SOLAR]),
    "a register from zero": (table("Time,kWh", TIMES, register(LOAD, 0)), LOAD),
    "unknown channels": (in_rows("Time,Channel,kW", {"X": LOAD, "Y": SOLAR}), NET),
}


@pytest.mark.parametrize("kind", UNCERTAIN)
def test_what_is_not_is_refused_with_lines_that_settle_it(read, kind):
    text, expected = UNCERTAIN[kind]
    message = read(text, status=2)
    assert re.search(r'" \([\d.]+, [\d.]+, [\d.]+, \.\.\.\)', message)
    readings = [
        read(text, **json.loads("{" + line + "}")) for line in re.findall(r'\n  (".*)', message)
    ]
    assert expected[:90] in readings


KEYED = {
    "parts": (table("t,x kW,y kW,z kW", TIMES, LOAD, SECOND, THIRD), {"combine": "sum"}, SUM),
    "homes": (table("t,L1 kW,L2 kW,L3 kW", TIMES, LOAD, SECOND, THIRD), {"combine": "mean"}, MEAN),
    "no dates": (table("kW", LOAD), {"interval_minutes": 30}, LOAD),
    "no header either": (table("", LOAD), {"interval_minutes": 30, "unit": "kW"}, LOAD),
    "the time": (
        table("Billed,Read at,kW", [DATES[0]] * STEPS, TIMES, LOAD),
        {"time": "Read at"},
        LOAD,
    ),
    "the meter": (
        in_rows("Time,Where,kW", {"7": LOAD, "8": SECOND, "9": THIRD}),
        {"meter": "Where"},
        MEAN,
    ),
    "the channel": (
        in_rows("Time,Code,kW", {"1": LOAD, "2": SOLAR}),
        {"channel": "Code", "columns": [1], "generation": [2]},
        NET,
    ),
    "a column by its place": (table("Time,kW,kW", TIMES, SECOND, LOAD), {"columns": "#3"}, LOAD),
    "a total": (table("Time,kW", TIMES, [5000 * v for v in LOAD]), {"sum_of": 5000}, LOAD),
    "numbered columns": (
        "Day,"
        + ",".join(f"kWh_{k + 1}" for k in range(48))
        + table("", DATES[::48], *(kwh(LOAD)[k::48] for k in range(48))),
        {"row": "day"},
        LOAD,
    ),
}


@pytest.mark.parametrize("kind", KEYED)
def test_keys_settle_a_layout(read, kind):
    text, keys, expected = KEYED[kind]
    assert read(text, **keys) == expected[:90]


@pytest.mark.parametrize(
    "kind", ["no dates", "the time", "the meter", "a total", "numbered columns"]
)
def test_without_its_key_a_layout_is_refused_and_the_key_named(read, kind):
    text, keys, _ = KEYED[kind]
    assert f"demand.{next(iter(keys))}" in read(text, status=2)


@pytest.mark.parametrize("mark", ["NaN", "?", "#N/A", ""])
def test_a_mark_is_a_gap(read, mark):
    text = table("time,kW", TIMES, [*LOAD[:5], mark, *LOAD[6:]])
    assert "demand.gaps" in read(text, status=2)
    assert read(text, start=6) == LOAD[6:]
    assert read(text, gaps="interpolate") == [*LOAD[:5], (LOAD[4] + LOAD[6]) / 2, *LOAD[6:90]]


@pytest.mark.parametrize(
    "zone,day",
    [
        ("Europe/Vienna", (2023, 10, 28)),
        ("America/Santiago", (2023, 4, 1)),
        ("Asia/Jerusalem", (2024, 3, 28)),
    ],
)
@pytest.mark.parametrize("by_clock", [False, True])
def test_a_time_zone_settles_clock_changes(read, zone, day, by_clock):
    first = datetime(*day, tzinfo=ZoneInfo(zone)).astimezone(UTC)
    local = [(first + k * HALF_HOUR).astimezone(ZoneInfo(zone)) for k in range(STEPS)]
    pairs = [(time.replace(tzinfo=None), value) for time, value in zip(local, LOAD, strict=True)]
    pairs.sort(key=lambda pair: pair[0] if by_clock else 0)
    assert read(table("time,kW", *zip(*pairs, strict=True)), timezone=zone) == LOAD[:90]
    assert read.times == [str(time) for time in local[:90]]


@pytest.mark.parametrize("zone", ["Mars/Olympus", "../../etc/passwd", "Europe"])
def test_an_unknown_time_zone_is_named(read, zone):
    assert zone in read(PLAIN, timezone=zone, status=2)


def test_a_run_says_what_was_understood(read):
    read(table("Time,Import kWh,Export kWh,Cost", TIMES, kwh(IMPORT), kwh(EXPORT), SECOND))
    for part in [
        'read "Import kWh"',
        'subtracted "Export kWh"',
        'ignored "Cost"',
        f"{sum(NET) / STEPS:.3g} kW per home",
    ]:
        assert part in read.said


def archive(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, content in members.items():
            packed.writestr(name, content)
    return path.read_bytes()


def test_packed_files(read, tmp_path):
    assert read(gzip.compress(PLAIN.encode()), "m.csv.gz") == LOAD[:90]
    members = {"export/m.csv": PLAIN, "__MACOSX/export/._m.csv": "x"}
    assert read(archive(tmp_path / "m.zip", members), "m.zip") == LOAD[:90]
    two = archive(tmp_path / "m.zip", {"a.csv": PLAIN, "b.csv": table("time,kW", TIMES, SECOND)})
    assert re.search(r'"a.csv", "b.csv".*sheet', read(two, "m.zip", status=2), re.S)
    assert read(two, "m.zip", sheet="b.csv") == SECOND[:90]
    assert "m.zip" in read(two[: len(two) // 3], "m.zip", status=2)


def test_workbooks(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.title = "Readings"
    for row in [
        ["Export of May"],
        [],
        ["Time", "Note", "kWh"],
        *zip(TIMES, [None] * STEPS, kwh(LOAD), strict=True),
    ]:
        book.active.append(row)
    book.save(tmp_path / "m.xlsx")
    assert read(None, "m.xlsx") == LOAD[:90]
    assert read.times[1] == "2024-05-13 00:30:00"
    other = book.create_sheet("Split")
    for row in [
        ["Date", "Time", "kW"],
        *zip(DATES, [t.time() for t in TIMES], SECOND, strict=True),
    ]:
        other.append(row)
    book.save(tmp_path / "m.xlsx")
    assert '"Readings", "Split"' in read(None, "m.xlsx", status=2)
    assert read(None, "m.xlsx", sheet="Split") == SECOND[:90]
    assert "Readings" in read(None, "m.xlsx", sheet="Third", status=2)
    assert ".xls" in read(bytes.fromhex("d0cf11e0a1b11ae1") + bytes(600), "old.bin", status=2)


def green_button(*channels):
    entries = ""
    for k, (direction, uom, values) in enumerate(channels):
        readings = "".join(
            f"<IntervalReading><timePeriod><duration>1800</duration><start>{1715558400 + 1800 * n}"
            f"</start></timePeriod><value>{round(5000 * value)}</value></IntervalReading>"
            for n, value in enumerate(values)
        )
        entries += (
            f'<entry><link rel="self" href="UsagePoint/1/MeterReading/{k}"/>'
            f'<link rel="related" href="UsagePoint/1/MeterReading/{k}/IntervalBlock"/>'
            f'<link rel="related" href="ReadingType/{k}"/>'
            f"<content><MeterReading/></content></entry>"
            f'<entry><link rel="self" href="UsagePoint/1/MeterReading/{k}/IntervalBlock/1"/>'
            f'<link rel="up" href="UsagePoint/1/MeterReading/{k}/IntervalBlock"/>'
            f"<content><IntervalBlock>{readings}</IntervalBlock></content></entry>"
            f'<entry><link rel="self" href="ReadingType/{k}"/><content><ReadingType><flowDirection>'
            f"{direction}</flowDirection><powerOfTenMultiplier>-1</powerOfTenMultiplier><uom>{uom}</uom>"
            "</ReadingType></content></entry>"
        )
    return f'<?xml version="1.0"?><feed xmlns="http://www.w3.org/2005/Atom">{entries}</feed>'


def test_green_button_is_delivered_less_received_and_no_gas(read):
    text = green_button((1, 72, IMPORT), (19, 72, EXPORT), (1, 169, SECOND))
    assert read(text, "m.xml") == NET[:90]
    assert "m.xml" in read(text[:-400], "m.xml", status=2)


def test_nothing_expands_without_bound(read):
    entities = (
        '<?xml version="1.0"?><!DOCTYPE feed [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>'
        "<feed>&b;</feed>"
    )
    assert "entit" in read(entities, "m.xml", status=2)
    assert "limit" in read(gzip.compress(b"time,kW\n" + b"\n" * (40 << 20)), "m.gz", status=2)


CURES = {
    "no-dates": ["demand.interval_minutes=30"],
    "other-quantities-as-meters": ["demand.columns=active_power"],
}


@pytest.mark.parametrize("folder", sorted(path.name for path in (ROOT / "tests/awkward").iterdir()))
def test_awkward_exports(folder, tmp_path):
    """Each folder has the right net_kw, or a plain fleet that gives the same result."""
    scenario = ROOT / "tests/awkward" / folder / "scenario.json"
    expected = json.loads(scenario.with_name("expected.json").read_text())
    if "same_as" in expected:
        plain = summary(
            "solve", scenario, "--set", f"fleet.file={scenario.parent / expected['same_as']}"
        )
        assert summary("solve", scenario)["objective"] == pytest.approx(
            plain["objective"], rel=1e-6
        )
        return
    keys = []
    if folder in CURES:
        assert expected["or_refuse_naming"] in run("solve", scenario, status=2).stderr
        keys = [part for key in CURES[folder] for part in ("--set", key)]
    run("solve", scenario, *keys, "--out", tmp_path)
    net_kw = [float(step["net_kw"]) for step in rows(tmp_path / "aggregate.csv")]
    assert net_kw == pytest.approx(expected["net_kw"], abs=1e-6)
