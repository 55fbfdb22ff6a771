"""Write the synthetic towns: scenarios/transformers, and the smaller examples/suburb.

Streets differ in their solar panels, their evening loads and how many homes have a battery. Each
transformer is rated from its own street's week, so some are a little too small.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

ROOT = Path(__file__).parent.parent
DAYS = 9
# Capacity in kWh, and the power in kW of charging and discharging.
PRODUCTS = ((13.5, 5, 5), (10, 3.3, 3.3), (9.8, 5, 5), (5, 2.5, 2.5), (6.5, 3, 3.5), (16, 7, 7))
WISHES = (
    "2025-03-10 00:00,2025-03-19 00:00,0,0,,opted out",
    "2025-03-10 22:00,2025-03-11 06:00,1,1,,quiet at night",
    "2025-03-10 17:00,2025-03-10 17:30,,,4.5,charged for the evening",
)
HOURS = np.arange(48 * DAYS) / 2


def bump(centre: float, width: float) -> NDArray[np.float64]:
    distance = (HOURS - centre + 12) % 24 - 12
    return np.asarray(np.exp(-0.5 * (distance / width) ** 2))


def street(random: np.random.Generator, sun: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the net demand in kW per home."""
    evening = random.uniform(0.6, 1.3) * bump(random.uniform(17.5, 20), 1.7)
    cars = random.choice([0, 0, 0.5, 1.4]) * bump(random.uniform(22.5, 25.5), 1.2)
    daily = np.repeat(random.uniform(0.9, 1.1, DAYS), 48)
    load = 0.35 + 0.35 * bump(7.5, 1.2) + (evening + cars) * daily
    return np.asarray(load - random.uniform(0.2, 1.9) * sun + random.normal(0, 0.02, len(HOURS)))


def write(path: Path, header: str, rows: list[str]) -> None:
    path.write_text("\n".join([header, *rows, ""]))


def write_town(folder: Path, homes: int, feeders: int, seed: int, owners: bool) -> None:
    """With `owners`, households have ids, a reserve of a fifth, and some have limits."""
    random = np.random.default_rng(seed)
    ids = [f"T{f + 1:02}" for f in range(feeders)]
    feeder = np.sort(random.choice(feeders, homes, p=random.dirichlet([6] * feeders)))
    sun = bump(12.5, 2.3) * np.repeat(random.uniform(0.6, 1, DAYS), 48)
    kw = np.array([size * street(random, sun) for size in np.bincount(feeder)])
    rating = np.round(np.abs(kw).max(axis=1) * random.uniform(0.8, 1.4, feeders))
    owned = random.random(homes) < random.uniform(0.2, 0.55, feeders)[feeder]
    fleet = []
    for i in range(homes):
        kwh, charge, discharge = np.array(PRODUCTS[random.integers(len(PRODUCTS))]) * owned[i]
        soc = kwh * random.uniform(0.3, 0.7)
        row = f"{kwh:g},{charge:g},{discharge:g},0.95,0.95,{soc:.1f},{ids[feeder[i]]}"
        fleet.append(f"home-{i + 1:03},{row},{kwh / 5:g}" if owners else row)
    times = np.datetime64("2025-03-10T00:00") + np.arange(len(HOURS)) * np.timedelta64(30, "m")
    columns = "capacity_kwh,max_charge_kw,max_discharge_kw,charge_efficiency,discharge_efficiency"
    columns += ",soc_kwh,feeder"
    write(folder / "fleet.csv", f"id,{columns},reserve_kwh" if owners else columns, fleet)
    limits = [
        f"{name},{most:g},{round(0.8 * most)}" for name, most in zip(ids, rating, strict=True)
    ]
    write(folder / "feeders.csv", "id,max_import_kw,max_export_kw", limits)
    rows = [f"{t}," + ",".join(f"{v:.1f}" for v in row) for t, row in zip(times, kw.T, strict=True)]
    write(folder / "demand.csv", ",".join(["time", *ids]), rows)
    if owners:
        chosen = random.choice(np.flatnonzero(owned), 4 * len(WISHES), replace=False)
        rows = [f"home-{i + 1:03},{WISHES[k % len(WISHES)]}" for k, i in enumerate(sorted(chosen))]
        header = "household,from,to,max_charge_kw,max_discharge_kw,min_soc_kwh,note"
        write(folder / "limits.csv", header, rows)


def main() -> None:
    write_town(ROOT / "scenarios/transformers", 3000, 36, seed=1, owners=False)
    write_town(ROOT / "examples/suburb", 800, 10, seed=2, owners=True)


if __name__ == "__main__":
    main()
