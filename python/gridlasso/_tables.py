"""Made from the C tables by scripts/make_python_tables.py. Edit those, and run it."""

from ctypes import c_char, c_double, c_int, c_size_t
from dataclasses import KW_ONLY, dataclass

# The members of the public structs, after their size.
RESULT = (
    (c_int, "status"),
    (c_int, "norm"),
    (c_char * 24, "backend"),
    (c_double, "kappa"),
    (c_double, "objective"),
    (c_double, "lower_bound"),
    (c_double, "gap"),
    (c_double, "passes"),
    (c_size_t, "households"),
    (c_size_t, "active_households"),
    (c_double, "nonzero_percent"),
    (c_size_t, "simultaneous_steps"),
    (c_double, "peak_before_kw"),
    (c_double, "peak_after_kw"),
    (c_double, "tracking_before"),
    (c_double, "tracking_after"),
    (c_double, "throughput_kwh"),
    (c_double, "solve_seconds"),
    (c_double, "two_way_kwh"),
    (c_double, "shortfall_kwh"),
    (c_size_t, "short_households"),
    (c_size_t, "batteries"),
    (c_size_t, "feeders"),
    (c_size_t, "feeders_overloaded_before"),
    (c_size_t, "feeders_overloaded_after"),
    (c_double, "overload_before_kw"),
    (c_double, "overload_after_kw"),
    (c_double, "export_peak_before_kw"),
    (c_double, "export_peak_after_kw"),
    (c_double, "opposed_kwh"),
    (c_double, "friction_kw"),
    (c_size_t, "tariffs"),
    (c_double, "owners_cost"),
    (c_double, "largest_owner_cost"),
    (c_size_t, "constraints"),
    (c_size_t, "constraints_violated_before"),
    (c_size_t, "constraints_violated_after"),
)
LOOP_RESULT = (
    (c_size_t, "steps"),
    (c_double, "ramping_before_kw"),
    (c_double, "ramping_after_kw"),
    (c_double, "load_factor_before"),
    (c_double, "load_factor_after"),
    (c_double, "cycles_mean"),
    (c_double, "cycles_std"),
    (c_double, "cycles_min"),
    (c_double, "cycles_max"),
)
BENEFIT = (
    (c_size_t, "no_fewer_than"),
    (c_double, "kept"),
    (c_double, "objective_none"),
    (c_double, "objective_all"),
    (c_double, "kept_tracking"),
    (c_double, "kept_overload"),
    (c_size_t, "feeders_overloaded_all"),
    (c_double, "overload_weight"),
)

# What a solve's summary has beside its struct.
BESIDE_RESULT = (
    "method",
    "horizon",
    "kappa_times_households",
    "max_active",
    "idle_kappa",
    "feeders_unholdable",
    "constraints_unholdable",
)

# The keys that are simply a field of the problem: type or choices.
PLAIN_KEYS: dict[str, type | tuple[str, ...]] = {
    "horizon": int,
    "terminal": ("bounded", "free", "return"),
    "norm": int,
    "one_way": bool,
    "ties": ("fewest", "any"),
    "baseline": ("idle", "own_use"),
}


@dataclass(frozen=True, repr=False)
class Figures:
    """The fields of gridlasso_result."""

    status: str
    objective: float
    lower_bound: float
    gap: float
    passes: float
    backend: str
    norm: int
    kappa: float
    households: int
    active_households: int
    nonzero_percent: float
    simultaneous_steps: int
    peak_before_kw: float
    peak_after_kw: float
    tracking_before: float
    tracking_after: float
    throughput_kwh: float
    solve_seconds: float
    _: KW_ONLY
    two_way_kwh: float = 0
    shortfall_kwh: float = 0
    short_households: int = 0
    batteries: int = 0
    feeders: int = 0
    feeders_overloaded_before: int = 0
    feeders_overloaded_after: int = 0
    overload_before_kw: float = 0
    overload_after_kw: float = 0
    export_peak_before_kw: float = 0
    export_peak_after_kw: float = 0
    opposed_kwh: float = 0
    friction_kw: float = 0
    tariffs: int = 0
    owners_cost: float = 0
    largest_owner_cost: float = 0
    constraints: int = 0
    constraints_violated_before: int = 0
    constraints_violated_after: int = 0
