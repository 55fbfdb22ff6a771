"""Workbooks, archives, Green Button and NEM12, each against its own specification."""

import gzip
import json
import random
import zipfile
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import gridlasso
import numpy as np
import pytest
from conftest import rows, run, shared, summary

RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
MAY_13 = {False: 45425, True: 45425 - 1462}  # by whether days count from 1904
KW = [0.4 + 0.01 * (n % 7) for n in range(48)]


def relationships(*targets):
    entries = "".join(
        f'<Relationship Id="r{k}" Type="{RELATIONS}/{kind}" Target="{target}"/>'
        for k, (kind, target) in enumerate(targets)
    )
    return f"<Relationships>{entries}</Relationships>"


def workbook(path, cells, *, formats=(0,), book="", after="", names=(), targets=(), codes=""):
    """A cell is text or (number, style). `names` and `targets` replace the usual ones."""
    texts = [cell for row in cells for cell in row if isinstance(cell, str)]

    def written(cell):
        if isinstance(cell, str):
            return f'<c t="s"><v>{texts.index(cell)}</v></c>'
        return f'<c s="{cell[1]}"><v>{cell[0]}</v></c>'

    usual = {"worksheet": "worksheets/sheet1.xml", "styles": "styles.xml"}
    usual["sharedStrings"] = "sharedStrings.xml"
    name = {kind: f"xl/{target}" for kind, target in usual.items()} | {"book": "xl/workbook.xml"}
    name |= dict(names)
    folder, _, base = name["book"].rpartition("/")
    data = "".join(f"<row>{''.join(map(written, row))}</row>" for row in cells)
    styles = "".join(f'<xf numFmtId="{number}"/>' for number in formats)
    parts = {
        "_rels/.rels": relationships(("officeDocument", name["book"])),
        name["book"]: f'<workbook xmlns:r="{RELATIONS}" xmlns:x15="x15">{book}'
        f'<sheets><sheet name="S" r:id="r0"/></sheets>'
        '<extLst><ext><x15:workbookPr chartTrackingRefBase="1"/></ext></extLst></workbook>',
        f"{folder}/_rels/{base}.rels".lstrip("/"): relationships(*(usual | dict(targets)).items()),
        name["styles"]: f"<styleSheet><numFmts>{codes}</numFmts><cellXfs>{styles}</cellXfs>"
        "</styleSheet>",
        name["sharedStrings"]: f"<sst>{''.join(f'<si><t>{t}</t></si>' for t in texts)}</sst>",
        name["worksheet"]: f"<worksheet><sheetData>{data}</sheetData>{after}</worksheet>",
    }
    with zipfile.ZipFile(path, "w") as archive:
        for part, text in parts.items():
            archive.writestr(part, text)
    return path


def meter_cells(from_1904=False):
    times = [MAY_13[from_1904] + n / 48 for n in range(48)]
    return [["time", "load (kW)"]] + [[(t, 1), (kw, 0)] for t, kw in zip(times, KW, strict=True)]


@pytest.mark.parametrize("from_1904", [False, True])
@pytest.mark.parametrize("style", [14, 22, 27, 31, 36, 50, 58, 71, 77, 81])
def test_a_workbooks_dates(tmp_path, from_1904, style):
    book = f'<workbookPr date1904="{int(from_1904)}"/>'
    path = workbook(tmp_path / "m.xlsx", meter_cells(from_1904), formats=(0, style), book=book)
    demand = gridlasso.read_demand(path)
    assert str(demand.times[0]) == "2024-05-13T00:00:00" and demand.net_kw == pytest.approx(KW)


def test_padding_in_a_number_format_is_no_time(tmp_path):
    codes = '<numFmt numFmtId="164" formatCode="0.00_h*d"/>'
    path = workbook(tmp_path / "m.xlsx", meter_cells(), formats=(164, 22), codes=codes)
    assert gridlasso.read_demand(path).net_kw == pytest.approx(KW)


FLEET = [["id", "capacity_kwh", "power_kw", "Initial SoC (%)"], ["a", (10, 0), (5, 0), (0.5, 1)]]
PARTS = {
    "other styles": ({"styles": "xl/styles2.xml"}, {"styles": "styles2.xml"}),
    "other strings": ({"sharedStrings": "xl/Texts.xml"}, {"sharedStrings": "Texts.xml"}),
    "another case": ({"styles": "XL/Styles.xml"}, {}),
    "a dot": ({}, {"worksheet": "./worksheets/sheet1.xml"}),
    "two dots": ({"styles": "looks/s.xml"}, {"styles": "worksheets/../../looks/s.xml"}),
    "from the root": ({}, {"styles": "/xl/styles.xml"}),
    "escaped": ({"styles": "xl/my styles.xml"}, {"styles": "my%20styles.xml"}),
    "kept escaped": ({"styles": "xl/my%20styles.xml"}, {"styles": "my%20styles.xml"}),
    "another book": ({"book": "xl/book2.xml"}, {}),
    "a book at the root": (
        {"book": "b.xml", "styles": "styles.xml", "sharedStrings": "s.xml", "worksheet": "w.xml"},
        {"sharedStrings": "s.xml", "worksheet": "w.xml"},
    ),
}


@pytest.mark.parametrize("percent", [9, 10, 67])
@pytest.mark.parametrize("kind", PARTS)
def test_parts_are_found_by_their_relationships(tmp_path, kind, percent):
    names, targets = PARTS[kind]
    path = workbook(tmp_path / "f.xlsx", FLEET, formats=(0, percent), names=names, targets=targets)
    assert gridlasso.read_fleet(path).soc_kwh.tolist() == [5]


def test_a_workbook_that_has_lost_its_styles_is_refused(tmp_path):
    path = workbook(tmp_path / "f.xlsx", FLEET, formats=(0, 9), names={"styles": "xl/other.xml"})
    with pytest.raises(gridlasso.InputError, match="row 2: a cell's style is missing"):
        gridlasso.read_fleet(path)


def test_escapes_in_a_cells_text(tmp_path):
    ids = {"_x0041__x00e9_": "Aé", "_x005F_x0041_": "_x0041_", "_x20AC_": "€", "_x41_": "_x41_"}
    cells = [["id", "Battery size_x000D_\n(kWh)", "Inverter_x000D_\n(kW)"]]
    cells += [[name, (10, 0), (5, 0)] for name in ids]
    assert gridlasso.read_fleet(workbook(tmp_path / "f.xlsx", cells)).ids == list(ids.values())


def test_a_long_tag_is_read_and_an_endless_one_is_not(tmp_path):
    def read(length):
        after = "<x/>" * 400_000 + f'<conditionalFormatting sqref="{"B2 " * length}"/>'
        path = workbook(tmp_path / "m.xlsx", meter_cells(), formats=(0, 22), after=after)
        return gridlasso.read_demand(path).net_kw

    assert read(100_000) == pytest.approx(KW)
    with pytest.raises(gridlasso.InputError, match="a tag is longer"):
        read(1_000_000)


TABLE = "time,kW\n" + "".join(
    f"2024-05-13 {n // 2:02}:{n % 2 * 30:02},{KW[n]:.2f}\n" for n in range(48)
)


@pytest.mark.parametrize("level", [0, 9])
@pytest.mark.parametrize("kind", ["gz", "zip"])
def test_no_damage_to_an_archive_changes_a_reading(tmp_path, kind, level):
    path = tmp_path / f"m.{kind}"
    if kind == "gz":
        path.write_bytes(gzip.compress(TABLE.encode(), level))
    else:
        with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=level) as archive:
            archive.writestr("m.csv", TABLE)
    whole, draw, refused = path.read_bytes(), random.Random(level), 0
    for at in range(4, len(whole)):
        flipped = whole[:at] + bytes([whole[at] ^ 1 << draw.randrange(8)]) + whole[at + 1 :]
        for damaged in flipped, whole[:at]:
            path.write_bytes(damaged)
            try:
                assert gridlasso.read_demand(path).net_kw == pytest.approx(KW), at
            except gridlasso.InputError:
                refused += 1
    assert refused > len(whole)


def test_a_gzip_file_may_have_several_members(tmp_path):
    halves = TABLE[:300].encode(), TABLE[300:].encode()
    (tmp_path / "m.gz").write_bytes(b"".join(map(gzip.compress, halves)))
    assert gridlasso.read_demand(tmp_path / "m.gz").net_kw == pytest.approx(KW)


JULY = 1719806400


def entry(content, **links):
    written = "".join(
        f'<link rel="{relation.rstrip("_")}" href="{target}"/>'
        for relation, target in links.items()
    )
    return f"<entry>{written}<content>{content}</content></entry>"


def tags(**values):
    return "".join(f"<{name}>{value}</{name}>" for name, value in values.items())


def channel(point, number, wh, *, first=JULY, periods=True, block=None, **kind):
    """A MeterReading, its ReadingType and a block of hours."""
    reading = f"{point}/MeterReading/{number}"
    readings = "".join(
        tags(
            IntervalReading=tags(timePeriod=tags(duration=3600, start=first + 3600 * n)) * periods
            + tags(value=value)
        )
        for n, value in enumerate(wh)
    )
    span = tags(interval=tags(duration=3600 * len(wh), start=first))
    kind = {"flowDirection": 1, "intervalLength": 3600, "uom": 72} | kind
    blocks, its_type = f"{reading}/IntervalBlock", f"ReadingType/{number}"
    return (
        entry("<MeterReading/>", self=reading, related=blocks, related_=its_type)
        + entry(tags(ReadingType=tags(**kind)), self=its_type)
        + entry(tags(IntervalBlock=span + readings), self=block or f"{blocks}/1", up=blocks)
    )


@pytest.fixture
def feed(tmp_path):
    def read(*entries, **keys):
        (tmp_path / "m.xml").write_text(f'<?xml version="1.0"?><feed>{"".join(entries)}</feed>')
        return gridlasso.read_demand(tmp_path / "m.xml", **keys)

    return read


A, B = (f"RetailCustomer/{name}/UsagePoint/01" for name in "AB")
WH = [500 + 10 * (n % 5) for n in range(48)]


def rule(month, operator, day=0, weekday=7, hour=2):
    return f"{month << 28 | operator << 25 | day << 20 | weekday << 17 | hour << 12:08X}"


RULES = {
    "America/New_York": (-5, rule(3, 3), rule(11, 2)),
    "America/Chicago": (-6, rule(3, 1, day=8), rule(11, 1, day=1)),
    "America/Denver": (-7, rule(3, 0, day=10, weekday=0), rule(11, 0, day=3, weekday=0)),
    "Europe/Berlin": (1, rule(3, 7), rule(10, 7, hour=3)),
    "Australia/Sydney": (10, rule(10, 2), rule(4, 2, hour=3)),
    "America/Phoenix": (-7, "FFFFFFFF", "FFFFFFFF"),
}


@pytest.mark.parametrize("zone", RULES)
def test_green_button_follows_its_own_daylight_saving_rule(feed, zone):
    hours, begins, ends = RULES[zone]
    clock = tags(dstEndRule=ends, dstOffset=3600, dstStartRule=begins, tzOffset=3600 * hours)
    first = int(datetime(2024, 1, 2, tzinfo=UTC).timestamp())
    wh = [500 + 10 * (n % 5) for n in range(24 * 360)]
    demand = feed(channel(A, 1, wh, first=first), entry(tags(LocalTimeParameters=clock)))
    local = [datetime.fromtimestamp(first + 3600 * n, ZoneInfo(zone)) for n in range(len(wh))]
    assert demand.times.tolist() == [time.replace(tzinfo=None) for time in local]
    assert demand.net_kw == pytest.approx(np.array(wh) / 1000)


@pytest.mark.parametrize(("direction", "mean_kw"), [(1, 0.3), (19, 0.2)])
def test_two_customers_with_one_number_are_two_meters(feed, direction, mean_kw):
    both = channel(A, 1, WH), channel(B, 2, [100] * 48, flowDirection=direction)
    demand = feed(*both)
    assert demand.understood.startswith("2 meters") and demand.net_kw[0] == pytest.approx(mean_kw)


@pytest.mark.parametrize("commodity", [7, 8, 10, 12, 13, None])
def test_only_electricity_is_read(feed, commodity):
    heat = "RetailCustomer/A/UsagePoint/02"
    said = entry(tags(UsagePoint=tags(ServiceCategory=tags(kind=5))), self=heat)
    other = channel(heat, 2, [4000] * 48, **({"commodity": commodity} if commodity else {}))
    demand = feed(channel(A, 1, WH, commodity=1), other, "" if commodity else said)
    assert demand.understood.startswith("1 meter,") and demand.net_kw[0] == pytest.approx(0.5)


def test_a_block_belongs_where_its_up_link_says(feed):
    drawn = channel(A, 1, WH, block="IntervalBlock/7")
    fed = channel(A, 2, [100] * 48, block="IntervalBlock/8", flowDirection=19)
    assert feed(drawn, fed).net_kw == pytest.approx(np.array(WH) / 1000 - 0.1)


def test_readings_without_a_period_follow_each_other(feed):
    demand = feed(channel(A, 1, WH, periods=False))
    assert demand.net_kw == pytest.approx(np.array(WH) / 1000)
    assert str(demand.times[0]) == "2024-07-01T04:00:00"
    with pytest.raises(gridlasso.InputError, match="nothing says when this reading"):
        feed(channel(A, 1, WH, periods=False, intervalLength=0))


@pytest.mark.parametrize("days", [(20241005, 20241006, 20241007), (20240406, 20240407, 20240408)])
@pytest.mark.parametrize(
    ("zone", "hours"),
    [("Australia/Sydney", 10), ("Australia/Adelaide", 10), ("UTC", 10), ("Australia/Perth", 8)],
)
def test_nem12_keeps_standard_time(tmp_path, days, zone, hours):
    kwh = np.round(np.random.default_rng(1).uniform(0.1, 0.9, (3, 48)), 3)
    lines = ["100,NEM12,202406010000,MDP,RET", "200,6001234567,E1,1,E1,N1,M1,kWh,30,"]
    lines += [f"300,{day},{','.join(map(str, kwh[k]))},A,,,," for k, day in enumerate(days)]
    (tmp_path / "m.csv").write_text("\n".join([*lines, "900\n"]))
    demand = gridlasso.read_demand(tmp_path / "m.csv", timezone=zone)
    assert demand.net_kw == pytest.approx(2 * kwh.ravel())
    assert (demand.times == gridlasso.read_demand(tmp_path / "m.csv").times).all()
    start = datetime.strptime(f"{days[2]} +0000", "%Y%m%d %z")
    problem = gridlasso.Problem(gridlasso.generate_fleet(2), demand, 0, horizon=2, start=start)
    assert gridlasso.solve(problem).net_kw[0] == pytest.approx(2 * kwh[2, 2 * hours])


@pytest.mark.parametrize(("encoding", "name"), [("Windows-1255", "בית"), ("Windows-1258", "nha")])
def test_the_last_letter_of_a_file_is_kept(tmp_path, encoding, name):
    (tmp_path / "f.csv").write_bytes(f"capacity_kwh,power_kw,id\n10,5,{name}".encode(encoding))
    assert gridlasso.read_fleet(tmp_path / "f.csv", encoding=encoding).ids == [name]


def test_the_reported_files(tmp_path):
    folder = shared("misread/formats")
    for name in "1904-excel2013", "time-date-1904", "strings-case", "dot-target", "long-attribute":
        times = gridlasso.read_demand(folder / f"{name}.xlsx").times
        assert str(times[0]).startswith("2024-05-13"), name
    assert gridlasso.read_fleet(folder / "pct-styles2.xlsx").soc_kwh[0] == 5
    assert gridlasso.read_fleet(folder / "x000d.xlsx").capacity_kwh[0] == 10
    run("inspect", folder / "bad-crc.csv.gz", status=2)
    meters = {
        "two-customers": 2,
        "two-customers-imp-exp": 2,
        "heat": 1,
        "up-link": 1,
        "no-period": 1,
    }
    for name, count in meters.items():
        assert gridlasso.read_demand(folder / f"gb-{name}.xml").understood.startswith(f"{count} m")
    assert gridlasso.load_scenario(folder / "cp1255.json").fleet.ids == ["בית"]
    assert summary("solve", folder / "nem-dst.json")["status"] == "optimal"
    run("solve", folder / "gb-dst.json", "--out", tmp_path)
    assert float(rows(tmp_path / "aggregate.csv")[0]["net_kw"]) == 3
    assert json.loads((tmp_path / "summary.json").read_text())["peak_before_kw"] == 3
