"""Memory, and what the library exports and calls. None of this holds under a sanitizer."""

import datetime
import resource
import subprocess

import pytest
from conftest import BUILD, run


def within(megabytes):
    return lambda: resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20,) * 2)


def symbols(*options):
    listed = subprocess.check_output(["nm", "-D", *options, BUILD / "libgridlasso.so"], text=True)
    return {line.split()[-1].split("@")[0] for line in listed.splitlines()}


def test_the_library_exports_only_its_prefix():
    exported = symbols("--defined-only")
    assert "gridlasso_solve" in exported and all(name.startswith("gridlasso_") for name in exported)


def test_the_library_never_prints_exits_or_takes_signals():
    forbidden = (
        "stdout stderr printf vprintf dprintf puts putchar perror "
        "exit _exit abort signal sigaction setlocale"
    )
    assert not symbols("--undefined-only") & set(forbidden.split())


def test_running_out_of_memory_exits_3(scenario):
    done = run(
        "solve",
        scenario(households=1_000_000),
        "--backend",
        "cpu",
        status=3,
        preexec_fn=within(300),
    )
    assert "out of memory" in done.stderr


# A year's schedule alone would take 42 MB, and the meter file 28 MB.
def test_a_simulated_year_fits_where_a_day_does(scenario, tmp_path):
    for steps in (48, 17520):
        run(
            "simulate",
            scenario(households=100, norm=2),
            "--steps",
            steps,
            "--threads",
            1,
            "--out",
            tmp_path,
            preexec_fn=within(8),
        )


@pytest.mark.parametrize("in_order", [True, False])
def test_demand_is_streamed(scenario, tmp_path, in_order):
    times = [
        datetime.datetime(2024, 1, 1) + datetime.timedelta(minutes=30 * k) for k in range(1000)
    ]
    day = [f"{time},0.25\n" for time in times]
    day = day if in_order else day[500:] + day[:500]
    with open(tmp_path / "long.csv", "w") as file:
        file.write("meter,time,kW\n")
        for meter in range(1000):
            file.writelines(f"{meter},{row}" for row in day)
    done = run("solve", scenario(demand={"file": "long.csv"}), "--threads", 1, preexec_fn=within(8))
    assert "1000 meters" in done.stderr
