"""`gridlasso inspect`, fleets as people type them, and keys set on the command line."""

import json

import openpyxl
import pytest
from conftest import FLEET_HEADER, rows, run, summary

PLAIN = {"capacity_kwh": 10, "max_charge_kw": 5, "max_discharge_kw": 5}
METER = "time,Import,Export,Cost\n" + "".join(
    f"2024-01-{1 + k // 24:02} {k % 24:02}:00,{'' if k in (3, 4) else 2},0.5,9\n" for k in range(72)
)


@pytest.fixture
def write(tmp_path):
    def to_file(text, encoding="utf-8"):
        (tmp_path / "table.csv").write_text(text, encoding=encoding)
        return tmp_path / "table.csv"

    return to_file


def fields(path, *options):
    return {field["name"]: field["mean"] for field in summary("inspect", path, *options)["fields"]}


def solve_printed(output, tmp_path):
    (tmp_path / "elsewhere").mkdir()
    (tmp_path / "elsewhere/s.json").write_text(output[output.index("{\n") :])
    return summary("solve", tmp_path / "elsewhere/s.json", "--out", tmp_path / "out")


def test_a_meter_file_with_its_roles_gaps_and_a_scenario_that_runs(write, tmp_path):
    refusal = run("inspect", write(METER), status=2).stderr
    assert "demand.unit" in refusal and "--set" in refusal
    output = run("inspect", "table.csv", "--unit", "kWh", cwd=tmp_path).stdout
    for part in [
        'read "Import"',
        'subtracted "Export"',
        'ignored "Cost"',
        "1.5 kW per home",
        "2024-01-01 03:00:00 to 2024-01-01 05:00:00",
    ]:
        assert part in output
    assert solve_printed(output, tmp_path)["peak_before_kw"] == 1.5
    assert rows(tmp_path / "out/aggregate.csv")[0]["time"] == "2024-01-01 05:00:00"
    found = summary(
        "inspect", write(METER), "--set", "unit=kW", "--set", 'demand.columns=["Import"]'
    )
    assert (found["mean_kw"], found["gap_steps"], len(found["gaps"])) == (2, 2, 1)
    assert found["scenario"]["demand"]["columns"] == ["Import"]


def test_a_fleet_with_a_scenario_that_runs(write, tmp_path):
    output = run(
        "inspect", write("ID,Usable capacity (kWh),Power (kW),Postcode\na,4,2,1010\nb,2,1,1020\n")
    ).stdout
    assert 'max_discharge_kw from "Power (kW)"' in output and 'ignored "Postcode"' in output
    assert solve_printed(output, tmp_path)["households"] == 2


@pytest.mark.parametrize(
    "header,row,expected",
    [
        ("Battery size (kWh),Inverter power (W)", "10,5000", {}),
        ("Nominal capacity kWh,Usable capacity kWh,Max power kW", "12,10,5", {}),
        ("Capacity,Power", "10 kWh,5 kW", {}),
        ("capacityKwh,maxChargeKw,maxDischargeKw", "10,5,-5", {}),
        ("Capacity [kWh],Charge power [kW],Max. discharge rate [kW]", "10,5,5", {}),
        (
            "capacity_kwh,power_kw,RTE",
            "10,5,0.81",
            {"charge_efficiency": 0.9, "discharge_efficiency": 0.9},
        ),
        ("capacity_kwh,power_kw,Round trip efficiency", "10,5,81%", {"discharge_efficiency": 0.9}),
        (
            "capacity_kwh,power_kw,Charging efficiency (%),eta_d",
            "10,5,90,0.8",
            {"charge_efficiency": 0.9, "discharge_efficiency": 0.8},
        ),
        ("capacity_kwh,power_kw,State of charge (%)", "10,5,40", {"soc_kwh": 4}),
        ("capacity_kwh,power_kw,Initial SoC", "10,5,40%", {"soc_kwh": 4}),
        ("capacity_kwh,power_kw,initial_charge_kwh", "10,5,4", {"soc_kwh": 4}),
        (
            "capacity_kwh,power_kw,soc_pct,min_soc_pct",
            "10,5,40,20",
            {"soc_kwh": 4, "reserve_kwh": 2},
        ),
        (
            "capacity_kwh,power_kw,Backup reserve,Target SoC (%)",
            "10,5,20%,80",
            {"reserve_kwh": 2, "final_soc_kwh": 8},
        ),
        (
            "capacity_kwh,power_kw,Model,State,Install year,PV size (kW),Colour",
            "10,5,3,NSW,2020,6.6,red",
            {},
        ),
    ],
)
def test_usual_spellings(write, header, row, expected):
    found = fields(write(f"{header}\n{row}\n"))
    assert {name: found[name] for name in PLAIN | expected} == pytest.approx(PLAIN | expected)


@pytest.mark.parametrize(
    "header,value",
    [
        ("Depth of discharge (%)", "80"),
        ("Max cycles per day", "1"),
        ("Curtailment limit (kW)", "3"),
        ("Efficiency", "0.9"),
        ("Opt out", "yes"),
        ("Status", "retired"),
        ("Self-discharge per day", "1%"),
        ("Number of units", "2"),
        ("Wirkungsgrad", "0.9"),
        ("Paused", "TRUE"),
        ("Peak power (kW)", "7"),
    ],
)
def test_a_column_that_may_bear_on_the_schedule_is_refused(write, header, value):
    path = write(f"capacity_kwh,max_charge_kw,max_discharge_kw,{header}\n10,5,5,\n10,5,5,{value}\n")
    refusal = run("inspect", path, status=2).stderr
    assert f"line 3, column 4 ({header})" in refusal and f'"ignore": ["{header}"]' in refusal
    assert fields(path, "--set", f"fleet.ignore={header}")["capacity_kwh"] == 10


@pytest.mark.parametrize(
    "header,value,cure",
    [
        ("SoC", "0.5", "soc_kwh"),
        ("Reserve", "20", "reserve_kwh"),
        ("Power (kW)", "3", "repeats"),
        ("RTE", "120%", "at most 1"),
    ],
)
def test_what_a_known_column_leaves_open_is_refused(write, header, value, cure):
    path = write(f"capacity_kwh,max_charge_kw,max_discharge_kw,{header}\n10,5,5,{value}\n")
    assert cure in run("inspect", path, status=2).stderr


def test_an_id_in_an_unknown_code_page_gets_a_warning(scenario, write, tmp_path):
    path = write(FLEET_HEADER + "a,1,1,1,0\nŁódź,1,1,1,0\n", "cp1250")
    command = ["solve", scenario(fleet={"file": path.name}), "--dense", "--out", tmp_path / "out"]
    assert '"£ódŸ"' in (warning := run(*command).stderr) and "fleet.encoding" in warning
    assert "Warning" not in run(*command, "--set", "fleet.encoding=Windows-1250").stderr
    assert rows(tmp_path / "out/schedule.csv")[-1]["household"] == "Łódź"
    assert "Klingon" in run(*command, "--set", "fleet.encoding=Klingon", status=2).stderr


def test_a_workbook_keeps_its_percentages(tmp_path):
    book = openpyxl.Workbook()
    for row in [["Capacity (kWh)", "Power (kW)", "Initial SoC (%)"], [10, 5, 0.4]]:
        book.active.append(row)
    book.active["C2"].number_format = "0%"
    book.save(tmp_path / "fleet.xlsx")
    assert fields(tmp_path / "fleet.xlsx")["soc_kwh"] == pytest.approx(4)


def test_options_override_the_scenario(scenario):
    changed = scenario(
        name="b.json",
        households=7,
        norm=2,
        kappa=None,
        kappa_times_households=0.01,
        horizon=12,
        step_hours=0.25,
        reference="flat",
    )
    options = "--households 7 --norm 2 --kappa-times-households 0.01 --set horizon=12"
    options += " --set step_minutes=15 --set reference=flat"
    assert (
        summary("solve", scenario(), *options.split())["objective"]
        == summary("solve", changed)["objective"]
    )
    assert summary("solve", changed, "--kappa", 0.5)["kappa"] == 0.5
    assert summary("solve", changed, "--set", "horizon=null")["horizon"] == 24


def test_households_takes_the_first_rows_of_a_file(scenario):
    path = scenario(fleet_text=FLEET_HEADER + "a,1,1,1,0\n\nb,1,1,1,0\nc,1,1,1,0\n")
    assert summary("solve", path, "--households", 2)["households"] == 2
    assert "has 3 households" in run("solve", path, "--households", 4, status=2).stderr


@pytest.mark.parametrize(
    "setting,message",
    [
        ("horizon", "horizon=48"),
        ("horizn=4", 'did you mean "horizon"'),
        ("horizon=1", 'in the settings, "horizon" is 1'),
        ("horizon.x=1", "no keys"),
        ("band={min", "single quotes"),
        ("=3", "no setting"),
    ],
)
def test_a_bad_setting_is_named(scenario, setting, message):
    assert message in run("solve", scenario(), "--set", setting, status=2).stderr


def test_a_fault_in_the_file_keeps_its_place_under_settings(tmp_path):
    keys = {"kappa": 1, "fleet": {"households": 2}, "demand": {"synthetic": {}}, "norm": 3}
    (tmp_path / "s.json").write_text(json.dumps(keys, indent=1))
    options = ["--kappa-times-households", 1, "--set", "fleet.seed=2"]
    assert "line 9, column 2" in run("solve", tmp_path / "s.json", *options, status=2).stderr
