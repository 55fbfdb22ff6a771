"""The worked examples, and the example that the command writes out."""

import os
import re
import shlex
import subprocess
import sys

import pandas as pd
from conftest import ROOT, rows, run, snapshot, summary

EXAMPLES = ROOT / "examples"


def printed_by(name, folder):
    environment = os.environ | {"PYTHONPATH": str(ROOT / "python")}
    command = [sys.executable, "-B", "-W", "error", EXAMPLES / f"{name}.py"]
    return subprocess.check_output(command, cwd=folder, env=environment, text=True)


def test_how_few_batteries(tmp_path):
    used, proven = re.match(
        r"(\d+) of 286 suffice; no fewer than (\d+)", printed_by("how_few_batteries", tmp_path)
    ).groups()
    assert 0 < int(proven) <= int(used) < 40
    assert f"{used} of 286 batteries keep 95%" in (tmp_path / "fewest.html").read_text()


def test_which_kappa(tmp_path):
    lines = printed_by("which_kappa", tmp_path).splitlines()
    kept = [float(line.split()[1]) for line in lines[2:6]]
    assert kept == sorted(kept, reverse=True) and kept[0] > 0.95 > kept[-1]
    assert "keeps 95.0%" in lines[-1]


def test_will_transformers_hold(tmp_path):
    first, *table = printed_by("will_transformers_hold", tmp_path).splitlines()
    assert re.fullmatch(r"Overloaded: [1-9] with idle batteries, 0 with control\.", first)
    peaks = [[float(cell) for cell in row.split()[1:]] for row in table[2:]]
    assert len(peaks) == 10 and all(after <= 1.005 * rating for _, after, rating in peaks)


def test_live_fleet(tmp_path):
    lines = printed_by("live_fleet", tmp_path).splitlines()
    before, after = zip(*([float(line.split()[k]) for k in (1, 3)] for line in lines), strict=True)
    assert len(lines) == 6 and max(after) < 0.95 < max(before)
    assert all("no reading from home-" in line for line in lines)


def test_the_command_writes_out_the_suburb_and_its_advice_works(tmp_path):
    said = run("example", "mine", cwd=tmp_path).stdout
    assert snapshot(tmp_path / "mine") == snapshot(EXAMPLES / "suburb")
    advice = [shlex.split(line)[1:] for line in said.splitlines() if line.startswith("  gridlasso")]
    answers = [run(*arguments, cwd=tmp_path).stdout for arguments in advice]
    assert "batteries keep 95%" in answers[0] and "none with this schedule" in answers[1]
    (tmp_path / "mine/fleet.csv").write_text("edited")
    assert "new folder" in run("example", "mine", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "mine/fleet.csv").read_text() == "edited"


def test_the_readme_quotes_the_demo():
    demo = re.search(
        r"\$\(BUILD\)/gridlasso (.*) --out results/demo", (ROOT / "Makefile").read_text()
    )
    assert (
        run(*demo[1].split(), cwd=ROOT).stdout.splitlines()[0] in (ROOT / "README.md").read_text()
    )


def test_limits_whose_times_a_spreadsheet_saved_as_day_numbers_mean_the_same(tmp_path):
    limits = pd.read_csv(EXAMPLES / "suburb/limits.csv", parse_dates=["from", "to"])
    for name in ("from", "to"):
        limits[name] = (limits[name] - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)
    limits.to_csv(tmp_path / "days.csv", index=False, float_format="%.15g")
    (tmp_path / "steps.csv").write_text("household,from,to,max_discharge_kw\n*,0,40000,0\n")

    def solved(path):
        return summary("solve", EXAMPLES / "suburb/scenario.json", "--set", f"limits.file={path}")

    typed, saved = solved(EXAMPLES / "suburb/limits.csv"), solved(tmp_path / "days.csv")
    assert (saved["objective"], saved["passes"]) == (typed["objective"], typed["passes"])
    never = solved(tmp_path / "steps.csv")
    assert never["peak_after_kw"] >= never["peak_before_kw"]


def test_a_sweeps_report_counts_batteries_where_most_homes_have_none(tmp_path):
    run("sweep", EXAMPLES / "suburb/scenario.json", "--kappa", "1e-7", "--out", tmp_path)
    (case,) = rows(tmp_path / "sweep.csv")
    assert (
        f"it uses {case['active_households']} batteries" in (tmp_path / "report.html").read_text()
    )


def test_a_schedule_that_raises_the_peak_is_warned_of(scenario):
    falling = {"values": [3] * 23 + [0.5] * 24}
    assert (
        "raises the peak"
        in run("solve", scenario(demand=falling, start=23, kappa=1e-6), "--json").stderr
    )
    assert "raises" not in run("solve", scenario(demand=falling, start=23, reference="flat")).stderr


def test_the_words_fit_a_single_household_and_a_search_cut_short(scenario, tmp_path):
    alone = scenario(households=1)
    for command, *options in (["solve"], ["sweep", "--kappa", "1e-4,1e-3"], ["tune"], ["fewest"]):
        said = run(command, alone, *options, "--out", tmp_path / command).stdout
        assert not re.search(
            r"\b1 (households|batteries)|nan",
            said + (tmp_path / command / "report.html").read_text(),
        )
    assert "nan" not in run("tune", scenario(), "--time-limit", "0", status=1).stdout
    assert "space" not in run("solve", alone, "--out", "/proc/no/such", status=3).stderr
