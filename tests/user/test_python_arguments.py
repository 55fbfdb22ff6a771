"""Every argument of every call, in every form that people pass, with freed memory poisoned."""

import ctypes
import dataclasses
import gc

import gridlasso
import numpy as np
import pandas as pd
import pytest
from gridlasso import _library

HOMES, HORIZON, STEPS = 5, 6, 20
M_PERTURB = -6


def strided(values):
    return np.repeat(values, 2, axis=-1)[..., ::2]


def in_pandas(values):
    index = np.arange(len(values))[::-1] + 7
    return (pd.Series if values.ndim == 1 else pd.DataFrame)(values.astype(np.float32), index)


# Every value below is a whole number, so that each form holds it exactly.
ARRAY_FORMS = {
    "scalar": lambda values: float(values.flat[0]) if np.ptp(values) == 0 else tuple(values),
    "list": lambda values: values.tolist(),
    "integer": lambda values: values.astype(np.int32),
    "float32": lambda values: values.astype(np.float32),
    "strided": strided,
    "reversed": lambda values: values[::-1].copy()[::-1],
    "big-endian": lambda values: values.astype(">f8"),
    "pandas": in_pandas,
    "nullable": lambda values: in_pandas(values).astype("Int64"),
}
NUMBER_FORMS = {
    "scalar": float,
    "integer": np.int64,
    "float32": np.float32,
    "strided": np.array,
    "pandas": lambda value: pd.Series([value]).iloc[0],
}


@pytest.fixture(autouse=True)
def poisoned(monkeypatch):
    """NumPy reuses small blocks without freeing them, so those are filled before each call."""
    checked = _library.checked

    def call(*arguments):
        gc.collect(0)
        sizes = 1, 2, HOMES, HORIZON, STEPS, HOMES * HORIZON
        litter = [np.full(size, np.nan) for size in sizes for _ in range(24)]
        checked(*arguments)
        del litter

    monkeypatch.setattr(_library, "checked", call)
    ctypes.CDLL(None).mallopt(M_PERTURB, 0x01)
    yield
    ctypes.CDLL(None).mallopt(M_PERTURB, 0)


def same(value, *shape):
    return np.full(shape, float(value))


DEMAND = np.resize([0.0, -3, 5, 9, 2, -1, 7], STEPS)
FLEET = {
    "capacity_kwh": same(13, HOMES),
    "max_charge_kw": same(5, HOMES),
    "max_discharge_kw": same(4, HOMES),
    "retention": same(1, HOMES),
    "charge_efficiency": same(1, HOMES),
    "discharge_efficiency": same(1, HOMES),
    "soc_kwh": same(6, HOMES),
    "weight": np.arange(0.0, HOMES),
    "reserve_kwh": same(3, HOMES),
    "final_soc_kwh": np.arange(5.0, 5 + HOMES),
}
PROBLEM = {
    "net_kw": DEMAND,
    "reference_kw": same(2, STEPS),
    "kappa": 1,
    "norm": 2,
    "horizon": HORIZON,
    "step_hours": 1,
    "start": 7,
}
SETTINGS = {"max_passes": 500, "time_limit": 1000, "threads": 1, "device": 0}
CHANGES = {
    "net_kw": DEMAND[:HORIZON],
    "reference_kw": same(3, HORIZON),
    "soc_kwh": same(2, HOMES),
    "weight": same(0, HOMES),
    "kappa": 2,
    "reserve_kwh": same(1, HOMES),
    "final_soc_kwh": same(4, HOMES),
    "max_active": 5,
}
LOOP = {"reweight_hours": 2, "threshold_kw": 1, "seed": 3}


def update(problem, **changes):
    with gridlasso.Solver(problem) as solver:
        solver.update(**changes)
        return solver.solve()


def warm_start(problem, **powers):
    with gridlasso.Solver(problem, max_passes=2) as solver:
        solver.warm_start(**powers)
        return solver.solve()


def control(problem, reweight_hours, threshold_kw, seed, **measured):
    loop = {"reweight_hours": reweight_hours, "threshold_kw": threshold_kw, "seed": seed}
    with gridlasso.Controller(problem, weights="random", **loop) as controller:
        return [controller.step(**measured), controller.step(measured["net_kw"])]


CALLS = {
    "solve": (gridlasso.solve, SETTINGS),
    "update": (update, CHANGES),
    "warm_start": (
        warm_start,
        {"charge_kw": same(1, HOMES, HORIZON), "discharge_kw": same(2, HOMES, HORIZON)},
    ),
    "control": (control, CHANGES | LOOP),
    "simulate": (gridlasso.simulate, {"steps": 3, "forecast_noise_kw": 1} | LOOP | SETTINGS),
    "sweep": (
        gridlasso.sweep,
        {"kappa": same(1, 1), "households": np.array([2.0, 4.0]), "norm": same(1, 1)} | SETTINGS,
    ),
    "sweep of seeds": (
        gridlasso.sweep,
        {"kappa_times_households": np.array([0.0, 1.0]), "seeds": 2, "first_seed": 4},
    ),
    "sweep of counts": (
        gridlasso.sweep,
        {"max_active": np.array([3.0, 4.0]), "starts": np.array([7.0, 9.0])},
    ),
    "tune": (gridlasso.tune, SETTINGS),
    "fewest": (gridlasso.fewest, {"curve_points": 2}),
}


def figures(result):
    if isinstance(result, list):
        return [figures(entry) for entry in result]
    if isinstance(result, dict):
        return {name: figures(entry) for name, entry in result.items()}
    if not dataclasses.is_dataclass(result):
        return np.asarray(result).tolist()
    names = [field.name for field in dataclasses.fields(result) if field.name != "solve_seconds"]
    return {name: figures(getattr(result, name)) for name in names}


def outcome(call, convert):
    function, arguments = CALLS[call]

    def converted(values):
        return {name: convert(name, value) for name, value in values.items()}

    fleet = gridlasso.Fleet(**converted(FLEET))
    return figures(function(gridlasso.Problem(fleet, **converted(PROBLEM)), **converted(arguments)))


@pytest.mark.parametrize("form", ARRAY_FORMS)
@pytest.mark.parametrize("call", CALLS)
def test_the_form_of_an_argument_changes_no_bit(call, form):
    def reshaped(value):
        if isinstance(value, np.ndarray):
            return ARRAY_FORMS[form](value)
        return NUMBER_FORMS.get(form, int)(value)

    expected = outcome(call, lambda _, value: value)
    assert outcome(call, lambda _, value: reshaped(value)) == expected
    for chosen in FLEET | PROBLEM | CALLS[call][1]:
        found = outcome(call, lambda name, v, chosen=chosen: reshaped(v) if name == chosen else v)
        assert found == expected, chosen


LIMITS = {
    "household": np.array([0.0, 3, 3]),
    "from": same(1, 3),
    "to": np.array([4.0, 2, 9]),
    "max_charge_kw": same(1, 3),
    "max_discharge_kw": np.array([0.0, 9, 1]),
    "min_soc_kwh": same(7, 3),
}
BAND = {"min_kw": same(1, HORIZON), "max_kw": np.arange(2.0, 2 + HORIZON)}


@pytest.mark.parametrize("form", ARRAY_FORMS.values(), ids=ARRAY_FORMS)
def test_the_form_of_a_column_of_limits_or_a_band_changes_no_bit(form):
    plain = gridlasso.Problem(gridlasso.Fleet(**FLEET), DEMAND, 0.1, horizon=HORIZON, start=0)

    def outcomes(convert):
        tables = {"limits": LIMITS, "band": BAND}
        given = {k: {name: convert(v) for name, v in table.items()} for k, table in tables.items()}
        flat = dataclasses.replace(plain, reference="flat")
        return figures(
            [gridlasso.solve(dataclasses.replace(plain, **given)), update(flat, **given)]
        )

    assert outcomes(form) == outcomes(lambda values: values)


def test_a_fleet_of_plain_numbers_is_that_of_arrays():
    numbers = [13.5] * 5, 5, 5, 1, 0.95, 0.95, 6, 1
    arrays = [np.full(5, value, dtype=np.float64) for value in numbers]
    first, second = (
        gridlasso.solve(gridlasso.Problem(gridlasso.Fleet(*fields), DEMAND, 1e-4, horizon=6))
        for fields in (numbers, arrays)
    )
    assert first.objective == second.objective > 1e-4


@pytest.mark.parametrize("form", NUMBER_FORMS.values())
def test_the_generators_take_any_form_of_number(form):
    assert figures(gridlasso.generate_fleet(form(3), form(2))) == figures(
        gridlasso.generate_fleet(3, 2)
    )
    assert np.array_equal(
        gridlasso.generate_demand(form(1), form(2), form(3)), gridlasso.generate_demand(1, 2, 3)
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"horizon": 6.5}, "horizon is 6.5"),
        ({"kappa": "much"}, "kappa must hold numbers"),
        ({"kappa": [1, 2]}, "kappa has shape"),
        ({"net_kw": 0.3}, "net_kw has shape"),
        ({"net_kw": np.ma.masked_equal(DEMAND, 9)}, r"net_kw\[3\] is nan"),
        ({"net_kw": DEMAND * 1j}, "net_kw must hold numbers"),
        ({"one_way": "no"}, "one_way is 'no'"),
        ({"reference": "flat"}, "both reference and reference_kw"),
        ({"reference": "level", "reference_kw": None}, "reference is 'level'"),
        ({"band": {"max_kw": 1}}, "choose one"),
        ({"band": {"max": 1}, "reference_kw": None}, "band has 'max'"),
        ({"band": (0, 1), "reference_kw": None}, "give a dict"),
        ({"limits": "limits.csv"}, "limits is a str"),
        ({"limits": LIMITS | {"max_charge": 0}}, "limits has 'max_charge'"),
        ({"limits": {"household": 0, "from": 0}}, "no column to"),
        ({"limits": LIMITS | {"household": [0, -1, 2]}}, r"household\[1\] is -1"),
        ({"limits": LIMITS | {"household": ["*", "h1", "anna"]}}, r"household\[2\] is 'anna'"),
        ({"limits": LIMITS | {"household": [0, 1, 5]}}, r"household\[2\] is 5"),
        ({"limits": LIMITS | {"from": [0, 0.5, 0]}}, r"from\[1\] is 0.5"),
        ({"limits": LIMITS | {"to": pd.date_range("2024", periods=3)}}, "limits.to is .* no times"),
        ({"limits": LIMITS | {"min_soc_kwh": [1, 2]}}, "min_soc_kwh has shape"),
        ({"fleet": gridlasso.Fleet(13, 5, 5)}, "one value per household"),
    ],
)
def test_a_form_that_cannot_be_meant_is_refused_by_name(change, words):
    with pytest.raises(gridlasso.InputError, match=words):
        gridlasso.solve(
            gridlasso.Problem(**({"fleet": gridlasso.Fleet(**FLEET)} | PROBLEM | change))
        )
