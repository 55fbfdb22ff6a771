"""Group-sparse scheduling of home batteries, with a proven optimality gap.

A thin layer over the C library. Calls release the GIL, and Ctrl-C stops them.
"""

from ._call import Device, Interrupted, Progress, Settings, devices
from ._library import BackendError, GridlassoError, InputError, version
from .control import Control, Controller, Simulation, simulate
from .feeders import Feeders
from .problem import Fleet, Problem, generate_demand, generate_fleet, load_scenario
from .solver import Changes, Result, Solution, Solver, solve
from .studies import Case, Fewest, Sweep, Tuning, fewest, sweep, tune

__version__ = version()

__all__ = [
    "BackendError",
    "Case",
    "Changes",
    "Control",
    "Controller",
    "Device",
    "Feeders",
    "Fewest",
    "Fleet",
    "GridlassoError",
    "InputError",
    "Interrupted",
    "Problem",
    "Progress",
    "Result",
    "Settings",
    "Simulation",
    "Solution",
    "Solver",
    "Sweep",
    "Tuning",
    "devices",
    "fewest",
    "generate_demand",
    "generate_fleet",
    "load_scenario",
    "simulate",
    "solve",
    "sweep",
    "tune",
]
