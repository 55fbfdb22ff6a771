"""An invented village in pandapower, judged by fresh power flows."""

import copy

import gridlasso
import numpy as np
import pandas as pd
import pytest
from conftest import summary

pp = pytest.importorskip("pandapower")
toolbox = pytest.importorskip("pandapower.toolbox")

STEPS = 12
AIM = {"horizon": STEPS, "norm": 1, "kappa_times_households": 1e-4}


def village(solar_kw=20, load_kw=4, trafo_mva=0.25, cable_ka=0.27, length_km=0.06):
    """Two streets of three homes. The second street's cables are drawn towards the station."""
    net = pp.create_empty_network()
    grid, station, bar = (
        pp.create_bus(net, kv, index=k) for kv, k in ((20, 5), (0.4, 9), (0.4, 2))
    )
    pp.create_ext_grid(net, grid, vm_pu=1.02)
    pp.create_transformer_from_parameters(net, grid, station, trafo_mva, 20, 0.4, 1.3, 4, 0.4, 0.2)
    pp.create_switch(net, station, bar, "b")
    ends = []
    for street in range(2):
        last = bar
        for _ in range(3):
            bus = pp.create_bus(net, 0.4)
            pair = (last, bus) if street == 0 else (bus, last)
            pp.create_line_from_parameters(net, *pair, length_km, 0.4, 0.08, 260, cable_ka)
            pp.create_load(net, bus, 0, q_mvar=0.002)
            pp.create_sgen(net, bus, 0)
            pp.create_storage(net, bus, 0, 0.06, sn_mva=0.015, soc_percent=40, index=7 * bus)
            last = bus
        ends.append(last)
    tie = pp.create_line_from_parameters(net, *ends, 0.1, 0.4, 0.08, 260, cable_ka)
    pp.create_switch(net, ends[0], tie, "l", closed=False)
    net.storage["efficiency_percent"] = 95
    net.bus["min_vm_pu"], net.bus["max_vm_pu"] = 0.95, 1.07
    times, hours = (
        pd.date_range("2025-06-01", periods=2 * STEPS, freq="2h"),
        2 * np.arange(2 * STEPS) % 24,
    )
    sun, evening = (
        np.maximum(np.cos((hours - 12) / 3.5), 0) * (abs(hours - 12) < 6),
        0.4 + (hours == 18),
    )
    return net, {
        ("load", "p_mw"): pd.DataFrame(np.outer(evening, np.full(6, load_kw / 1e3)), times),
        ("sgen", "p_mw"): pd.DataFrame(
            np.outer(sun, solar_kw / 1e3 * np.linspace(0.7, 1.3, 6)), times
        ),
    }


def replay(net, profiles, storage_p_mw):
    """Return by step the highest loading of lines and of trafos, and the voltages' excess."""
    net, worst = copy.deepcopy(net), []
    for time, p_mw in storage_p_mw.iterrows():
        for (element, name), frame in profiles.items():
            net[element][name] = frame.loc[time]
        net.storage["p_mw"] = p_mw
        pp.runpp(net, numba=False)
        vm_pu = net.res_bus.vm_pu
        beyond = np.maximum(vm_pu - net.bus.max_vm_pu, net.bus.min_vm_pu - vm_pu).max()
        worst.append(
            (net.res_line.loading_percent.max(), net.res_trafo.loading_percent.max(), beyond)
        )
    return pd.DataFrame(worst, storage_p_mw.index, ["line", "trafo", "bus"])


LIMITS = pd.Series({"line": 100, "trafo": 100, "bus": 0})


@pytest.mark.parametrize(
    ("binding", "changes"),
    [
        ("line", {"cable_ka": 0.075}),
        ("trafo", {"trafo_mva": 0.09}),
        ("bus", {"length_km": 0.16}),
        ("bus", {"length_km": 0.3, "solar_kw": 0, "load_kw": 12}),
    ],
)
def test_what_binds_first_is_held_in_ac(binding, changes):
    net, profiles = village(**changes)
    given = copy.deepcopy(net)
    plan = gridlasso.from_pandapower(net, profiles).solve(**AIM, band={"max_kw": 99}, one_way=True)
    before, after = (replay(net, profiles, share * plan.storage_p_mw) for share in (0, 1))
    assert (before.max() > LIMITS).tolist() == (LIMITS.index == binding).tolist()
    assert (after.max() <= LIMITS).all() and not plan.not_held
    assert after[binding].max() > LIMITS[binding] - (0.001 if binding == "bus" else 0.5)
    assert plan.after.line_loading_percent.max(axis=1).tolist() == pytest.approx(
        after["line"].tolist(), abs=1e-3
    )
    assert set(plan.violations().index.get_level_values("element")) == {binding}
    assert plan.storage_p_mw.columns.equals(net.storage.index) and toolbox.nets_equal(net, given)


def test_a_target_that_would_overload_a_cable_makes_no_new_violation():
    net, profiles = village(cable_ka=0.03, solar_kw=4)
    plan = gridlasso.from_pandapower(net, profiles).solve(**AIM, reference=[12] * 3 + [-12] * 9)
    assert 99 < replay(net, profiles, plan.storage_p_mw)["line"].max() <= 100


def test_what_cannot_be_held_is_named_and_harms_nothing_else():
    net, profiles = village(cable_ka=0.075)
    net.bus.loc[9, "max_vm_pu"] = 1.0
    plan = gridlasso.from_pandapower(net, profiles).solve(**AIM)
    before, after = (replay(net, profiles, share * plan.storage_p_mw) for share in (0, 1))
    assert plan.not_held == ["bus 9"] and not plan.worsened
    assert before["line"].max() > 105 and after["line"].max() <= 100
    assert (after["bus"] <= before["bus"] + 0.001).all()
    assert "from an AC power flow" in plan.report().html


def test_parallel_transformers_scaling_and_idle_storage():
    net, profiles = village(trafo_mva=0.045)
    pp.create_transformer_from_parameters(net, 5, 2, 0.05, 20, 0.4, 1.3, 4, 0.1, 0.2)
    net.storage.loc[net.storage.index[0], "scaling"] = 0.5
    net.storage.loc[net.storage.index[1], "in_service"] = False
    plan = gridlasso.from_pandapower(net, profiles).solve(**AIM, band={"max_kw": 99})
    assert 99 < replay(net, profiles, plan.storage_p_mw)["trafo"].max() <= 100
    assert plan.households == 5 and not plan.storage_p_mw.iloc[:, 1].any()


def test_the_same_grid_drives_the_studies_and_the_command(tmp_path):
    net, profiles = village(cable_ka=0.075)
    grid = gridlasso.from_pandapower(net, profiles)
    few = grid.fewest(**AIM, hold_feeders=True)
    assert 0 < few.active_households == few.no_fewer_than < 6
    loop = grid.simulate(6, **AIM, start="2025-06-01 04:00")
    assert loop.storage_p_mw.index.equals(profiles["load", "p_mw"].index[2:8])
    for plan in few, loop:
        assert replay(net, profiles, plan.storage_p_mw)["line"].max() <= 100.5
    plan = grid.solve(**AIM)
    assert all(
        c.feeders_overloaded_after == 0 for c in gridlasso.sweep(plan.problem, kappa=[1e-5, 1e-3])
    )
    saved = summary("solve", plan.save(tmp_path / "saved"))
    assert saved["objective"] == pytest.approx(plan.objective, rel=1e-5)
    with pytest.raises(gridlasso.InputError, match="not empty"):
        plan.save(tmp_path / "saved")


def test_own_use_is_the_baseline_of_the_power_flow_too():
    net, profiles = village(trafo_mva=0.07, solar_kw=17)
    tariffs = {"flat": {"import": 0.3, "export": 0.08}}
    plan = gridlasso.from_pandapower(net, profiles).solve(
        **AIM, baseline="own_use", tariffs=tariffs
    )
    idle = replay(net, profiles, 0 * plan.storage_p_mw)["trafo"]
    assert plan.before.trafo_loading_percent.iloc[4, 0] < 0.5 * idle.iloc[4]
    assert replay(net, profiles, plan.storage_p_mw)["trafo"].max() <= 100


def close_the_tie(net, profiles):
    net.switch["closed"] = True


def add_a_generator(net, profiles):
    pp.create_gen(net, 2, 0.01, name="mill")


def add_a_second_supply(net, profiles):
    pp.create_ext_grid(net, net.bus.index[-1])


def forget_a_rating(net, profiles):
    net.storage.loc[net.storage.index[2], "sn_mva"] = np.nan


def leave_a_gap(net, profiles):
    profiles["load", "p_mw"].iloc[3, 1] = np.nan


def misname_a_column(net, profiles):
    profiles["sgen", "p_mw"].columns = range(1, 7)


def give_kilowatts(net, profiles):
    profiles["load", "p_mw"] *= 1000


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (close_the_tie, "meshed: line 6"),
        (add_a_generator, r"gen 0 \(mill\)"),
        (add_a_second_supply, "meshed"),
        (forget_a_rating, r"storage \d+ has no power"),
        (leave_a_gap, "load 1 at 2025-06-01 06:00"),
        (misname_a_column, "column 6"),
        (give_kilowatts, "does not converge"),
    ],
)
def test_what_cannot_be_modelled_is_refused_by_name(spoil, named):
    net, profiles = village()
    spoil(net, profiles)
    with pytest.raises(gridlasso.InputError, match=named):
        gridlasso.from_pandapower(net, profiles).solve(**AIM)


def test_a_target_far_out_of_reach_does_not_pull_a_limit_over():
    net, profiles = village(cable_ka=0.075)
    far = {"reference": None, "reference_kw": np.full(STEPS, -2000.0)}
    plan = gridlasso.from_pandapower(net, profiles).solve(**AIM, **far, one_way=True)
    assert plan.problem.feeders.overload_weight > 1000 and not plan.not_held
