"""gridlasso.h in ctypes. Every struct that begins with `size` gets it filled in."""

import ctypes
import itertools
import os
from ctypes import (
    CFUNCTYPE,
    POINTER,
    c_char,
    c_char_p,
    c_double,
    c_int,
    c_size_t,
    c_uint64,
    c_void_p,
)
from pathlib import Path
from typing import Any

from . import _tables

Doubles = POINTER(c_double)
Sizes = POINTER(c_size_t)


class GridlassoError(Exception):
    """The base of the library's errors. A lack of memory is a plain MemoryError."""


class InputError(GridlassoError, ValueError):
    """The message names the place, the value and the cure."""


class BackendError(GridlassoError, RuntimeError):
    """The backend cannot run here, its device failed, or its proof did not hold."""


class Sized(ctypes.Structure):
    """Keeps whatever its fields are set to alive.

    ctypes itself copies a pointer's address and forgets the object, and with it NumPy's array.
    """

    def __init__(self, **fields: Any) -> None:
        super().__init__()
        for name, value in {"size": ctypes.sizeof(self), **fields}.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Any) -> None:
        super().__setattr__(name, value)
        vars(self).setdefault("_kept", {})[name] = value


def _struct(*groups: tuple[Any, str]) -> Any:
    """Define a sized struct from (type, names) groups."""
    fields = [(name, kind) for kind, names in groups for name in names.split()]
    return type("Struct", (Sized,), {"_fields_": [("size", c_size_t), *fields]})


def _callback(result: Any, argument: Any) -> Any:
    return CFUNCTYPE(result, POINTER(argument), c_void_p)


FLOOR_COLUMNS = "reserve_kwh final_soc_kwh"
HOME_LIMITS = "max_soc_kwh max_import_kw max_export_kw shared_inverter_kw"
SWITCHES = "battery_export grid_charging"
HOME_FIGURES = (
    "called_steps bill_before bill_after peak_before_kw peak_after_kw export_peak_before_kw "
    "export_peak_after_kw"
)
AUTO_FRICTION = -1
FLEET_COLUMNS = (
    "capacity_kwh max_charge_kw max_discharge_kw retention charge_efficiency "
    f"discharge_efficiency soc_kwh weight {FLOOR_COLUMNS} retention_per_day "
    f"{HOME_LIMITS} {SWITCHES}"
)
LIMIT_COLUMNS = "max_charge_kw max_discharge_kw min_soc_kwh"
NETWORK_SERIES = "before after price min max loading_before loading_after"
EVERY_HOUSEHOLD = ANY_NUMBER = NO_PARENT = c_size_t(-1).value
MAX_PATH = 64

Fleet = _struct((c_size_t, "households"), (Doubles, FLEET_COLUMNS))
Band = _struct((c_size_t, "steps"), (Doubles, "min_kw max_kw"))
Limits = _struct((c_size_t, "rows"), (Sizes, "household from to"), (Doubles, LIMIT_COLUMNS))
Constraints = _struct(
    (c_size_t, "count"),
    (Doubles, "min max"),
    (c_size_t, "rows"),
    (Sizes, "constraint feeder"),
    (Doubles, "factor"),
)
NetworkLimits = _struct((c_size_t, "rows"), (Sizes, "of from to"), (Doubles, "min max"))
NetworkSeries = _struct((Doubles, NETWORK_SERIES), (POINTER(ctypes.c_ubyte), "unholdable"))
Feeders = _struct(
    (c_size_t, "count"),
    (Sizes, "feeder"),
    (Doubles, "max_import_kw max_export_kw demand_kw"),
    (c_size_t, "first_step steps"),
    (c_double, "overload_weight"),
    (Sizes, "parent"),
    (POINTER(Constraints), "constraints"),
    (POINTER(NetworkLimits), "limits"),
    (c_int, "shared"),
)
Homes = _struct((Doubles, "demand_kw solar_kw"), (c_size_t, "first_step steps"))
Tariffs = _struct(
    (c_size_t, "count"),
    (Sizes, "tariff"),
    (c_size_t, "steps"),
    (Doubles, "import_price export_price wear"),
)
HomeFigures = _struct((Doubles, HOME_FIGURES))
Problem = _struct(
    (POINTER(Fleet), "fleet"),
    (c_size_t, "horizon"),
    (c_double, "step_hours"),
    (Doubles, "net_kw"),
    (c_size_t, "steps start"),
    (Doubles, "reference_kw"),
    (c_double, "kappa"),
    (c_int, "norm terminal reference"),
    (POINTER(Band), "band"),
    (POINTER(Limits), "limits"),
    (c_int, "one_way ties"),
    (Sizes, "max_active"),
    (POINTER(Feeders), "feeders"),
    (POINTER(Homes), "homes"),
    (POINTER(Tariffs), "tariffs"),
    (c_int, "baseline"),
    (c_double, "friction_kw"),
)
Progress = _struct(
    (c_size_t, "done total"),
    (c_double, "passes objective lower_bound gap rho primal_residual dual_residual"),
)
ProgressCallback = _callback(c_int, Progress)
Device = _struct((c_char_p, "backend"), (c_int, "device usable"), (c_char_p, "description"))
DeviceCallback = _callback(None, Device)
WarningCallback = CFUNCTYPE(None, c_char_p, c_void_p)
Settings = _struct(
    (c_char_p, "backend"),
    (c_int, "method projection"),
    (c_double, "tol"),
    (c_size_t, "max_passes"),
    (c_double, "time_limit"),
    (c_int, "threads device"),
    (ProgressCallback, "progress"),
    (c_void_p, "context group"),
    (DeviceCallback, "on_choice"),
    (WarningCallback, "on_warning"),
)
Result = _struct(*_tables.RESULT)
Changes = _struct(
    (Doubles, "net_kw reference_kw soc_kwh weight kappa"),
    (POINTER(Band), "band"),
    (POINTER(Limits), "limits"),
    (Doubles, FLOOR_COLUMNS),
    (Sizes, "max_active"),
    (Doubles, "feeder_kw max_import_kw max_export_kw"),
    (Doubles, "home_kw solar_kw import_price export_price friction_kw"),
    (POINTER(NetworkLimits), "network_limits"),
    (Doubles, "constraint_min constraint_max"),
)
Control = _struct(
    (c_size_t, "step"),
    (Doubles, "charge_kw discharge_kw soc_kwh cycles"),
    (c_double, "net_kw reference_kw demand_kw"),
    (c_int, "weights_changed"),
    (POINTER(Result), "plan"),
    (c_double, "price min_kw max_kw"),
    (Doubles, "floor_kwh shortfall_kwh"),
    (POINTER(ctypes.c_ubyte), "state_repairs"),
    (c_size_t, "moved_states missing_states"),
    (Doubles, "feeder_before_kw feeder_after_kw feeder_price"),
    (POINTER(ctypes.c_ubyte), "unholdable"),
    (Doubles, "battery_kw"),
    (c_double, "baseline_kw"),
    (POINTER(HomeFigures), "homes"),
    (POINTER(ctypes.c_ubyte), "called"),
    (POINTER(NetworkSeries), "network"),
)
StepCallback = _callback(c_int, Control)
Loop = _struct(
    (c_int, "weights"),
    (c_double, "reweight_hours threshold_kw"),
    (c_uint64, "seed"),
    (c_size_t, "steps"),
    (c_double, "forecast_noise_kw"),
    (StepCallback, "on_step"),
    (c_void_p, "context"),
    (c_int, "repair_states"),
)
LoopResult = _struct(*_tables.LOOP_RESULT)
Case = _struct(
    (c_size_t, "index"),
    (c_uint64, "seed"),
    (POINTER(Result), "result"),
    (Doubles, "deviation"),
    (c_double, "deviation_max deviation_mean kept"),
    (c_size_t, "max_active start"),
    (c_double, "kept_at_most kept_tracking kept_overload"),
)
CaseCallback = _callback(c_int, Case)
Grid = _struct(
    (Doubles, "kappas"),
    (c_size_t, "kappa_count"),
    (c_int, "kappa_times_households"),
    (Sizes, "households"),
    (c_size_t, "households_count"),
    (POINTER(c_int), "norms"),
    (c_size_t, "norm_count"),
    (c_uint64, "first_seed"),
    (c_size_t, "seeds"),
    (c_void_p, "skip"),
    (CaseCallback, "on_case"),
    (c_void_p, "context"),
    (Sizes, "max_actives"),
    (c_size_t, "max_active_count"),
    (Sizes, "starts"),
    (c_size_t, "start_count"),
)
Goal = _struct(
    (c_double, "keep"),
    (CaseCallback, "on_case"),
    (c_void_p, "context"),
    (c_size_t, "curve_points"),
    (c_int, "hold_feeders"),
)
Benefit = _struct(*_tables.BENEFIT)


Texts = POINTER(c_char_p)
DemandFile = _struct(
    (c_size_t, "steps"),
    (c_double, "step_hours"),
    (Doubles, "net_kw"),
    (c_char_p, "understood"),
    (c_int, "dated zoned"),
)
FleetFile = _struct(
    (POINTER(Fleet), "fleet"),
    (Texts, "ids"),
    (c_char_p, "understood warning"),
    (Texts, "feeders tariffs"),
)
Report = _struct(
    (c_char_p, "title"),
    (POINTER(Problem), "problem"),
    (POINTER(Result), "result baseline"),
    (POINTER(Benefit), "benefit"),
    (POINTER(LoopResult), "loop"),
    (c_double, "keep"),
    (Doubles, "net_kw reference_kw demand_kw charge_kw discharge_kw soc_kwh floor_kwh"),
    (Doubles, "shortfall_kwh feeder_before_kw feeder_after_kw"),
    (POINTER(ctypes.c_ubyte), "unholdable"),
    (Texts, "household_ids feeder_ids"),
    (POINTER(ctypes.c_int64), "start_time"),
    (POINTER(POINTER(Case)), "cases"),
    (c_size_t, "case_count"),
    (POINTER(Grid), "grid"),
    (Doubles, "baseline_kw"),
    (POINTER(HomeFigures), "homes"),
    (POINTER(NetworkSeries), "network"),
    (Texts, "constraint_ids"),
    (c_int, "from_power_flow"),
)


class Error(ctypes.Structure):
    _fields_ = (("code", c_int), ("message", c_char * 1020))


# GRIDLASSO_LIBRARY points the package at a build tree.
_path = os.environ.get("GRIDLASSO_LIBRARY") or Path(__file__).parent / "lib" / "libgridlasso.so"
library = ctypes.CDLL(str(_path))
library.gridlasso_version.restype = library.gridlasso_status_name.restype = c_char_p
library.gridlasso_scenario_household.restype = library.gridlasso_scenario_feeder.restype = c_char_p
library.gridlasso_scenario_warning.restype = library.gridlasso_scenario_tariff.restype = c_char_p
library.gridlasso_scenario_constraint.restype = c_char_p
library.gridlasso_overload_kw.restype = c_double
library.gridlasso_demand_file_time.restype = ctypes.c_int64
library.gridlasso_scenario_problem.restype = POINTER(Problem)

_EXCEPTIONS: dict[int, type[Exception]] = {1: InputError, 2: MemoryError, 5: OSError}


def checked(name: str, *arguments: Any) -> None:
    """Call gridlasso_<name>, which takes an error last, and raise if it fails."""
    error = Error()
    code = getattr(library, f"gridlasso_{name}")(*arguments, ctypes.byref(error))
    if code:
        raise _EXCEPTIONS.get(code, BackendError)(error.message.decode(errors="replace"))


def version() -> str:
    return str(library.gridlasso_version().decode())


def status_name(status: int) -> str:
    return str(library.gridlasso_status_name(status).decode())


def status_number(name: str) -> int:
    return next(status for status in itertools.count() if status_name(status) in (name, "unknown"))
