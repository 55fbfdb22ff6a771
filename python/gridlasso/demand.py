"""Demand: from a meter file, or synthetic."""

import ctypes
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _library as c
from ._convert import Array, copied, keys_to_c, real, whole
from ._times import file_times, pandas


@dataclass(frozen=True, repr=False)
class Demand:
    """A meter file's mean net consumption per household, which `Problem` takes as `net_kw`.

    `net_kw` is NaN in a step without a sound reading. `times` are on the file's own clock, or None
    if it has no dates. `understood` says which columns were read, subtracted and ignored.
    """

    net_kw: Array
    step_hours: float
    times: NDArray[np.datetime64] | None
    understood: str

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.net_kw, dtype)

    def __len__(self) -> int:
        return len(self.net_kw)

    def __repr__(self) -> str:
        return f"Demand({self.understood})"

    def series(self) -> Any:
        """Return the values as a Series, by time."""
        return pandas("Demand.series").Series(self.net_kw, self.times, name="net_kw")


def read_demand(path: str | os.PathLike[str], **keys: Any) -> Demand:
    """Read a meter file as the command does.

    The keywords are the keys of a scenario's "demand", such as `unit`, `columns` and `sum_of`, and
    `step_hours` or `step_minutes`. Without either, a step is the file's own interval.
    """
    file = ctypes.POINTER(c.DemandFile)()
    try:
        c.checked("demand_file_read", os.fsencode(path), keys_to_c(keys), ctypes.byref(file))
    except c.InputError as error:
        if "demand." in str(error).replace(os.fsdecode(path), ""):
            error.add_note('Here a key such as demand.unit is a keyword: unit="kW"')
        raise
    try:
        read, time_of = file.contents, c.library.gridlasso_demand_file_time
        ahead = ctypes.c_int()
        clock = [
            (time_of(file, ctypes.c_size_t(step), ctypes.byref(ahead)), ahead.value)
            for step in range(read.steps)
        ]
        wall, offsets = np.array(clock, np.int64).reshape(-1, 2).T
        times = file_times(wall, offsets, bool(read.zoned)) if read.dated else None
        return Demand(
            copied(read.net_kw, read.steps), read.step_hours, times, read.understood.decode()
        )
    finally:
        c.library.gridlasso_demand_file_free(file)


def generate_demand(days: float, seed: int = 1, step_hours: float = 0.5) -> Array:
    """Return a plausible mean net consumption of solar homes in kW, from midnight."""
    days, step_hours = real("days", days), real("step_hours", step_hours)
    if not (days >= 0 and 0 < step_hours <= 1e6):
        raise c.InputError(f"days is {days} and step_hours {step_hours}; both must be positive")
    net = np.empty(whole("the number of steps", int(days * 24 / step_hours + 1e-9)))
    c.library.gridlasso_generate_demand(
        ctypes.c_uint64(whole("seed", seed, 64)),
        ctypes.c_double(step_hours),
        ctypes.c_size_t(len(net)),
        net.ctypes.data_as(c.Doubles),
    )
    return net
