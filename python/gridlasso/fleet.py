"""A fleet: from columns, a DataFrame, a file or the paper's table."""

import ctypes
import os
import tempfile
import warnings
from collections.abc import Hashable, Sequence
from dataclasses import KW_ONLY, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _library as c
from ._convert import as_array, copied, keys_to_c, pointer, whole
from ._labels import Ids, Labels, as_ids, counts_rows, is_id, is_series
from ._times import pandas

_COLUMNS = c.FLEET_COLUMNS.split()
_REQUIRED = _COLUMNS[:3]
_SWITCHES = c.SWITCHES.split()
_NUMBERS = [name for name in _COLUMNS if name not in _SWITCHES]
_NAMES = ("feeder", "tariff")
_ANSWERS = {"yes": 1, "true": 1, "no": 0, "false": 0, "": 1, "nan": 1, "none": 1, "<na>": 1}


@dataclass(frozen=True, repr=False)
class Fleet:
    """The households' batteries. A capacity of 0 is a household without one.

    Each field has a value per household, or one number for all. At least one must have the former.
    `max_charge_kw` limits the power from the grid, and `max_discharge_kw` that out of the store.
    `retention` is the share of the state that is left after a step; `retention_per_day`, in its
    place, holds whatever the step.
    `ids` name the households in tables and limits; a Series' index gives them too.

    The fields from `max_soc_kwh` on are the home's connection, where None or NaN is no limit,
    and the name of its tariff.
    """

    capacity_kwh: ArrayLike
    max_charge_kw: ArrayLike
    max_discharge_kw: ArrayLike
    retention: ArrayLike = 1.0
    charge_efficiency: ArrayLike = 1.0
    discharge_efficiency: ArrayLike = 1.0
    soc_kwh: ArrayLike = 0.0
    weight: ArrayLike = 1.0
    reserve_kwh: ArrayLike = 0.0
    final_soc_kwh: ArrayLike = 0.0
    feeder: ArrayLike | None = None
    _: KW_ONLY
    ids: Sequence[Hashable] | None = None
    retention_per_day: ArrayLike | None = None
    max_soc_kwh: ArrayLike | None = None
    max_import_kw: ArrayLike | None = None
    max_export_kw: ArrayLike | None = None
    shared_inverter_kw: ArrayLike | None = None
    battery_export: ArrayLike | None = None
    grid_charging: ArrayLike | None = None
    tariff: ArrayLike | None = None

    def __len__(self) -> int:
        for name, values in vars(self).items():
            if np.ndim(values) > 0:
                return len(as_array(name, values) if name in _NUMBERS else values)
        raise c.InputError("capacity_kwh is a single number; give one value per household")

    def __repr__(self) -> str:
        return f"Fleet(households={len(self)})"

    def table(self) -> Any:
        """Return a DataFrame with a row per household, which `Problem` takes as its fleet."""
        labels = Labels(ids_of(self), len(self))
        columns = {
            name: np.broadcast_to(labels.by_household(name, values), len(self))
            for name, values in vars(self).items()
            if name != "ids" and values is not None
        }
        if "retention_per_day" in columns and (columns["retention"] == 1).all():
            del columns["retention"]  # a file has one of the two
        return pandas("Fleet.table").DataFrame(columns, index=labels.households()).rename_axis("id")


def ids_of(fleet: Fleet) -> Ids | None:
    """Return the fleet's own ids, or else those of its first Series that has any."""
    if fleet.ids is not None:
        return as_ids(fleet.ids)
    indexes = [values.index for values in vars(fleet).values() if is_series(values)]
    own = next((index for index in indexes if not counts_rows(index)), None)
    if own is None or (counts_rows(indexes[0]) and set(own) == set(indexes[0])):
        return None  # at most the first one's rows, in another order
    return as_ids(own, own)


def _check_ids(ids: Sequence[Hashable], households: int) -> None:
    if len(ids) != households:
        raise c.InputError(f"ids has {len(ids)} values; it must have {households}")
    seen: set[Hashable] = set()
    for name in ids:
        if name in seen:
            raise c.InputError(f"the fleet has the id {name!r} twice; give each household its own")
        seen.add(name)


def _switch(name: str, values: Any) -> Any:
    """Return yes and no, in words or as numbers, as 1 and 0. What is missing is yes."""
    given = np.asarray(values)
    if given.dtype.kind in "biuf":
        return np.where(np.isnan(given.astype(float)), 1.0, given)
    answers = [_ANSWERS.get(str(v).strip().lower(), v) for v in given.ravel().tolist()]
    for answer in (answer for answer in answers if answer not in (0, 1)):
        raise c.InputError(f"{name} has {answer!r}; it must be yes or no")
    return np.array(answers, float).reshape(given.shape)


def _from_frame(frame: Any) -> Fleet:
    """Columns with other names than a Fleet's are read, ignored or refused as a file's would be."""
    named = [column for column in frame.columns if is_id(column)]
    if len(named) > 1:
        raise c.InputError(f"the fleet has the columns {named}; keep the one with its ids")
    ids = None
    if named or is_id(frame.index.name) or not counts_rows(frame.index):
        ids = as_ids(frame[named[0]] if named else frame.index, frame.index)
    names = {name: frame[name].to_numpy() for name in _NAMES if name in frame.columns}
    frame = frame.drop(columns=[*names, *named])
    if set(_REQUIRED) <= set(frame.columns) <= set(_COLUMNS) and frame.columns.is_unique:
        columns = {
            name: (_switch if name in _SWITCHES else as_array)(f"fleet[{name!r}]", frame[name])
            for name in frame.columns
        }
        for name in set(c.FLOOR_COLUMNS.split()) & set(columns):  # empty: nothing is asked
            columns[name] = np.where(np.isnan(columns[name]), 0, columns[name])
        return Fleet(**columns, **names, ids=ids)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "fleet.csv")
        frame.to_csv(path, index=False)
        try:
            read = read_fleet(path, decimal=".")
        except c.InputError as error:
            raise c.InputError(str(error).replace(str(path), "fleet, as a table")) from None
    return Fleet(**(vars(read) | names | {"ids": ids}))


def as_fleet(given: Any) -> Fleet:
    if isinstance(given, Fleet):
        return given
    if not hasattr(given, "columns"):
        raise c.InputError(f"fleet is a {type(given).__name__}; give a Fleet or a DataFrame")
    return _from_frame(given)


def fleet_to_c(fleet: Fleet, labels: Labels) -> Any:
    """Floors that are all 0 are left out, and so cost nothing."""
    households = len(fleet)
    if labels.ids is not None:
        _check_ids(labels.ids, households)
    given = {name: labels.by_household(name, getattr(fleet, name)) for name in _COLUMNS}
    for name in c.FLOOR_COLUMNS.split():
        shape = (households if np.ndim(given[name]) > 0 else 1,)
        if given[name] is None or not as_array(name, given[name], shape).any():
            del given[name]
    given |= {name: _switch(name, given[name]) for name in _SWITCHES if given[name] is not None}
    columns = {name: pointer(name, values, (households,)) for name, values in given.items()}
    return ctypes.pointer(c.Fleet(households=households, **columns))


def fleet_from_c(fleet: Any, **more: Any) -> Fleet:
    homes = fleet.households
    columns: dict[str, Any] = {name: np.zeros(homes) for name in c.FLOOR_COLUMNS.split()}
    columns |= {name: copied(v, homes) for name in _COLUMNS if (v := getattr(fleet, name))}
    return Fleet(**columns, **more)


def generate_fleet(households: int, seed: int = 1) -> Fleet:
    """Draw from the paper's Table 1. A smaller fleet is a prefix of a larger one."""
    columns = np.zeros((_COLUMNS.index("retention_per_day"), whole("households", households)))
    c.library.gridlasso_generate_fleet(
        ctypes.c_uint64(whole("seed", seed, 64)),
        ctypes.c_size_t(0),
        ctypes.c_size_t(columns.shape[1]),
        columns.ctypes.data_as(c.Doubles),
    )
    return Fleet(*columns)


def read_fleet(path: str | os.PathLike[str], **keys: Any) -> Fleet:
    """Read a fleet file as the command does.

    The keywords are the keys of a scenario's "fleet", such as `encoding`, `sheet` and `ignore`.
    """
    file = ctypes.POINTER(c.FleetFile)()
    c.checked("fleet_file_read", os.fsencode(path), keys_to_c(keys), ctypes.byref(file))
    try:
        read, homes = file.contents, file.contents.fleet.contents.households
        if read.warning:
            warnings.warn(read.warning.decode(), UnicodeWarning, stacklevel=2)
        ids = [name.decode() for name in read.ids[:homes]] if read.ids else None
        feeder, tariff = (
            np.array([name.decode() for name in names[:homes]]) if names else None
            for names in (read.feeders, read.tariffs)
        )
        return fleet_from_c(read.fleet.contents, ids=ids, feeder=feeder, tariff=tariff)
    finally:
        c.library.gridlasso_fleet_file_free(file)
