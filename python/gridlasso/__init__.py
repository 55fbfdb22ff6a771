"""Group-sparse scheduling of home batteries, with a proven optimality gap.

A thin layer over the C library. Calls release the GIL, and Ctrl-C stops them.
"""

from ._call import Device, Interrupted, Progress, Settings, devices
from ._library import BackendError, GridlassoError, InputError, version
from .control import Control, Controller, Simulation, simulate
from .demand import Demand, generate_demand, read_demand
from .feeders import Feeders
from .fleet import Fleet, generate_fleet, read_fleet
from .grid.grid import Grid, from_pandapower
from .grid.plan import Plan
from .problem import Problem, load_scenario
from .report import Report
from .solver import Changes, Result, Solution, Solver, solve
from .studies import Case, Fewest, Sweep, Tuning, fewest, sweep, tune

__version__ = version()

__all__ = [
    "BackendError",
    "Case",
    "Changes",
    "Control",
    "Controller",
    "Demand",
    "Device",
    "Feeders",
    "Fewest",
    "Fleet",
    "Grid",
    "GridlassoError",
    "InputError",
    "Interrupted",
    "Plan",
    "Problem",
    "Progress",
    "Report",
    "Result",
    "Settings",
    "Simulation",
    "Solution",
    "Solver",
    "Sweep",
    "Tuning",
    "devices",
    "fewest",
    "from_pandapower",
    "generate_demand",
    "generate_fleet",
    "load_scenario",
    "read_demand",
    "read_fleet",
    "simulate",
    "solve",
    "sweep",
    "tune",
]
