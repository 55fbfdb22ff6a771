"""Two and three ranks on this machine, against one process."""

import os
import re
import shutil

import pytest
from conftest import BUILD, FLEET_HEADER, ROOT, rows, run, summary, usable

pytestmark = pytest.mark.skipif(
    not (BUILD / "libgridlasso-mpi.so").exists() or not shutil.which("mpirun"),
    reason="built without MPI",
)
os.environ |= {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_btl": "self,tcp",
    "OMPI_MCA_btl_tcp_if_include": "lo",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_mpi_yield_when_idle": "1",
}


def on(ranks):
    return ["mpirun", "--oversubscribe", "-n", str(ranks)]


def both(ranks, folder, *command):
    alone = summary(*command, "--out", folder / "alone")
    shared = summary(*command, "--out", folder / "shared", "--mpi", prefix=on(ranks))
    assert shared["ranks"] == ranks and shared["status"] == "optimal" and "ranks" not in alone
    return alone, shared


def column(path, name):
    return [float(row[name]) for row in rows(path)]


@pytest.mark.parametrize(
    ("ranks", "households", "options"),
    [
        (2, 5000, ""),
        (3, 151, ""),
        (3, 2, ""),
        (2, 7, "--method admm"),
        (2, 7, "--method admm --backend reference"),
        (3, 9, "--backend cuda-emulated"),
    ],
)
def test_ranks_share_a_fleet(scenario, tmp_path, ranks, households, options):
    if "emulated" in options and not usable("cuda-emulated"):
        pytest.skip("needs the CUDA toolkit")
    path = scenario(households=households, norm=2, kappa=0.05 / households, horizon=12)
    alone, shared = both(ranks, tmp_path, "solve", path, "--dense", *options.split())
    assert shared["objective"] == pytest.approx(alone["objective"], rel=1e-6)
    assert shared["lower_bound"] <= alone["objective"] and shared["households"] == households
    schedules = [rows(tmp_path / name / "schedule.csv") for name in ("alone", "shared")]
    assert [row["household"] for row in schedules[0]] == [row["household"] for row in schedules[1]]
    kwh = sum(0.5 * (float(row["charge_kw"]) + float(row["discharge_kw"])) for row in schedules[1])
    assert kwh == pytest.approx(shared["throughput_kwh"])


@pytest.mark.parametrize(("ranks", "weights"), [(2, "random"), (3, "wear")])
def test_ranks_share_a_closed_loop(scenario, tmp_path, ranks, weights):
    fleet = FLEET_HEADER + "".join(
        f"home {k},{1 + k / 7},{0.3 + k / 50},0.5,0.5\n" for k in range(17)
    )
    command = [
        "simulate",
        scenario(fleet_text=fleet, norm=2),
        "--steps",
        20,
        "--weights",
        weights,
        "--forecast-noise",
        0.02,
        "--tol",
        1e-10,
    ]
    alone, shared = both(ranks, tmp_path, *command)
    for key in ("tracking_after", "throughput_kwh", "cycles_std", "cycles_min", "cycles_max"):
        assert shared[key] == pytest.approx(alone[key], rel=1e-3)
    assert column(tmp_path / "shared/cycles.csv", "cycles") == pytest.approx(
        column(tmp_path / "alone/cycles.csv", "cycles"), abs=1e-3
    )


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_share_a_sweep_and_a_tuning_run(scenario, tmp_path, ranks):
    both(
        ranks,
        tmp_path,
        "sweep",
        scenario(),
        "--kappa",
        "1e-4:1e-2:18",
        "--norm",
        "1,2",
        "--households",
        "10,30",
    )
    for name in ("kappa", "objective", "deviation"):
        assert column(tmp_path / "shared/sweep.csv", name) == column(
            tmp_path / "alone/sweep.csv", name
        )
    alone, shared = both(ranks, tmp_path, "tune", scenario())
    assert shared["kappa"] == pytest.approx(alone["kappa"], rel=3e-3)


@pytest.mark.parametrize(
    ("last_row", "words"), [("z,-1,1,1,0", "line 7, column 2"), ("a,1,1,1,0", "duplicate")]
)
def test_bad_input_on_one_rank_ends_all_with_its_message(scenario, last_row, words):
    fleet = FLEET_HEADER + "".join(f"{name},1,1,1,0\n" for name in "abcde") + last_row
    assert (
        run("solve", scenario(fleet_text=fleet), "--mpi", prefix=on(3), status=2).stderr.count(
            words
        )
        == 1
    )


def test_a_failure_in_mid_run_ends_all_with_its_message(scenario):
    only_rank_1 = [
        "sh",
        "-c",
        '[ "$OMPI_COMM_WORLD_RANK" = 1 ] && ulimit -d 400000; exec "$@"',
        "-",
    ]
    done = run(
        "solve",
        scenario(households=1_500_000),
        "--mpi",
        "--backend",
        "cpu",
        prefix=on(2) + only_rank_1,
        status=3,
    )
    assert "rank 1: out of memory" in done.stderr


def test_a_time_limit_stops_all_ranks_together(scenario):
    options = ["--method", "admm", "--tol", 1e-15, "--time-limit", 0.2, "--mpi"]
    assert (
        summary("solve", scenario(households=30000, kappa=1e-7), *options, prefix=on(3), status=1)[
            "status"
        ]
        == "time_limit"
    )


@pytest.mark.skipif(len(os.sched_getaffinity(0)) < 2, reason="needs two cores")
def test_a_rank_that_is_bound_to_fewer_cores_than_its_share_says_so(scenario):
    def said(*binding):
        prefix = ["mpirun", *binding, "-n", "1"]
        free = {name: value for name, value in os.environ.items() if name != "OMP_NUM_THREADS"}
        return run("solve", scenario(), "--mpi", prefix=prefix, env=free).stderr

    assert "--bind-to none" in said("--bind-to", "hwthread")
    assert "--bind-to none" not in said("--bind-to", "none")


def test_mpis_own_plugins_can_see_its_library(scenario):
    """Open MPI's components expect libmpi's symbols to be global."""
    log = run("solve", scenario(), "--mpi", prefix=[*on(1), "-x", "LD_DEBUG=scopes"]).stderr
    assert re.search(r"scope 0: \S*/gridlasso .*/libgridlasso-mpi\.so", log)


@pytest.mark.parametrize("command", ["solve", "simulate --steps 12", "tune"])
def test_ranks_share_limits_and_name_the_same_shortfalls(tmp_path, command):
    command = *command.split(), ROOT / "scenarios/dispatch.json", "--dense"
    alone = summary(*command, "--out", tmp_path / "alone")
    shared = summary(*command, "--out", tmp_path / "shared", "--mpi", prefix=on(3))
    assert shared["objective"] == pytest.approx(
        alone["objective"], rel=1e-2 if "solve" not in command else 1e-6
    )
    assert (
        shared["simultaneous_steps"] == 0
        and shared["short_households"] == alone["short_households"] > 0
    )
    files = [tmp_path / name / "shortfall.csv" for name in ("alone", "shared")]
    assert column(files[1], "shortfall_kwh") == pytest.approx(column(files[0], "shortfall_kwh"))
    assert (
        shared["largest_shortfalls"][0]["household"] == alone["largest_shortfalls"][0]["household"]
    )


def test_ranks_find_the_fewest_together_and_share_out_counts(tmp_path):
    town = ROOT / "scenarios/town.json"
    alone, shared = both(3, tmp_path, "fewest", town)
    assert shared["no_fewer_than"] == shared["active_households"] == alone["active_households"]
    assert (
        len({row["household"] for row in rows(tmp_path / "shared/schedule.csv")})
        == alone["active_households"]
    )
    chosen = [
        re.search("Which batteries.*</table>", (tmp_path / name / "report.html").read_text(), re.S)[
            0
        ]
        for name in ("alone", "shared")
    ]
    assert chosen[0].split("<br>")[1] == chosen[1].split("<br>")[1]
    command = "sweep", town, "--max-active", "200,300", "--starts", "72,120"
    found = summary(*command), summary(*command, "--mpi", prefix=on(2))
    assert [row["objective"] for row in found[0]["rows"]] == [
        row["objective"] for row in found[1]["rows"]
    ]


@pytest.mark.parametrize(
    ("ranks", "name", "command"),
    [
        (3, "everything-l2", "solve"),
        (2, "per-household-l2", "solve"),
        (3, "hopeless-l2", "simulate --steps 1"),
    ],
)
def test_ranks_take_whole_feeders(tmp_path, ranks, name, command):
    path = ROOT / "tests/wider/feeders" / name / "scenario.json"
    alone, shared = both(ranks, tmp_path, *command.split(), path, "--dense", "--tol", 1e-8)
    assert shared["objective"] == pytest.approx(alone["objective"], rel=1e-7)
    for key in ("households", "feeders", "feeders_overloaded_before", "feeders_unholdable"):
        assert shared[key] == alone[key]
    loads = [rows(tmp_path / run / "feeder_loads.csv") for run in ("alone", "shared")]
    assert [row["feeder"] for row in loads[0]] == [row["feeder"] for row in loads[1]]
    for name, accuracy in (("before_kw", 1e-12), ("after_kw", 0.05)):
        first, second = ([float(row[name]) for row in table] for table in loads)
        assert second == pytest.approx(first, abs=accuracy)
    homes = [
        sorted(row["household"] for row in rows(tmp_path / run / "schedule.csv"))
        for run in ("alone", "shared")
    ]
    assert homes[0] == homes[1]


def test_ranks_that_share_by_feeders_keep_the_numbers_of_a_fleet_without_ids(tmp_path):
    fleet = "".join(f"{1 + k},1,1,{k},{'ab'[k % 2]}\n" for k in range(5))
    (tmp_path / "fleet.csv").write_text(
        FLEET_HEADER.removeprefix("id,").strip() + ",feeder\n" + fleet
    )
    (tmp_path / "feeders.csv").write_text("id,max_import_kw\na,1\nb,1\nempty,1\n")
    (tmp_path / "limits.csv").write_text("household,from,to,max_discharge_kw\nh3,0,9,0\n")
    files = ", ".join(
        f'"{name}": {{"file": "{name}.csv"}}' for name in ("fleet", "feeders", "limits")
    )
    rest = '"demand": {"values": [2, 2]}, "horizon": 2, "reference": "flat", "kappa": 0.01'
    (tmp_path / "scenario.json").write_text(f"{{{files}, {rest}}}")
    both(3, tmp_path, "solve", tmp_path / "scenario.json")
    for run_ in ("alone", "shared"):
        schedule = rows(tmp_path / run_ / "schedule.csv")
        assert {row["household"] for row in schedule} == {"h1", "h2", "h4"}


@pytest.mark.parametrize("command", [["fewest", "--hold-feeders"], ["tune"]], ids=lambda c: c[0])
def test_ranks_count_the_feeders_together(command):
    arguments = command[0], ROOT / "scenarios/transformers/scenario.json", *command[1:]
    alone, shared = summary(*arguments), summary(*arguments, "--mpi", prefix=on(3))
    assert shared["feeders_overloaded_after"] == 0 and shared["feeders"] == 36
    assert shared["kappa"] == pytest.approx(alone["kappa"], rel=0.01)
    assert shared.get("no_fewer_than") == alone.get("no_fewer_than")


@pytest.mark.parametrize(
    ("ranks", "name", "command"),
    [
        (3, "everything", "solve"),
        (2, "own-use", "simulate --steps 1"),
        (2, "own-use", "fewest --keep 0.5"),
        (3, "connection-l2", "solve"),
    ],
)
def test_ranks_share_homes(tmp_path, ranks, name, command):
    command = *command.split(), ROOT / "tests/homes" / name / "scenario.json", "--tol", 1e-9
    alone = summary(*command, "--out", tmp_path / "alone")
    shared = summary(*command, "--out", tmp_path / "shared", "--mpi", prefix=on(ranks))
    assert shared["status"] == alone["status"]
    assert shared["objective"] == pytest.approx(alone["objective"], rel=1e-6)
    homes = [rows(tmp_path / run / "homes.csv") for run in ("alone", "shared")]
    for key in ("household", "bill_before", "peak_before_kw"):
        assert [home[key] for home in homes[0]] == [home[key] for home in homes[1]]
    if "owners_cost" in alone:
        extra = column(tmp_path / "shared/homes.csv", "extra_cost")
        assert (sum(extra), max(extra)) == pytest.approx(
            (shared["owners_cost"], shared["largest_owner_cost"])
        )


@pytest.mark.parametrize(
    ("ranks", "name", "command"),
    [
        (3, "bills", "solve"),
        (2, "voltage-l2", "simulate --steps 1"),
        (2, "timed-l2", "solve"),
        (2, "nested-l1", "fewest --hold-feeders"),
    ],
)
def test_constraints_span_ranks(tmp_path, ranks, name, command):
    command = *command.split(), ROOT / "tests/networks" / name / "scenario.json"
    alone = summary(*command, "--out", tmp_path / "alone")
    shared = summary(*command, "--out", tmp_path / "shared", "--mpi", prefix=on(ranks))
    if "fewest" not in command:
        assert shared["objective"] == pytest.approx(alone["objective"], rel=1e-5)
    for key in ("feeders", "constraints", "feeders_overloaded_before", "feeders_overloaded_all"):
        assert shared.get(key) == alone.get(key)
    before = [
        column(tmp_path / run / "feeder_loads.csv", "before_kw") for run in ("alone", "shared")
    ]
    assert before[1] == pytest.approx(before[0], abs=1e-9)
