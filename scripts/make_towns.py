"""Write scenarios/transformers: a synthetic town of 3,000 homes on 36 transformers.

Streets differ in their solar panels, their evening loads and how many homes have a battery. Each
transformer is rated from its own street's week, so some are a little too small.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

FOLDER = Path(__file__).parent.parent / "scenarios" / "transformers"
HOMES, FEEDERS, DAYS = 3000, 36, 9
# Capacity in kWh, and the power in kW of charging and discharging.
PRODUCTS = ((13.5, 5, 5), (10, 3.3, 3.3), (9.8, 5, 5), (5, 2.5, 2.5), (6.5, 3, 3.5), (16, 7, 7))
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


def write(name: str, header: str, rows: list[str]) -> None:
    (FOLDER / name).write_text("\n".join([header, *rows, ""]))


def main() -> None:
    random = np.random.default_rng(1)
    ids = [f"T{f + 1:02}" for f in range(FEEDERS)]
    feeder = np.sort(random.choice(FEEDERS, HOMES, p=random.dirichlet([6] * FEEDERS)))
    sun = bump(12.5, 2.3) * np.repeat(random.uniform(0.6, 1, DAYS), 48)
    kw = np.array([size * street(random, sun) for size in np.bincount(feeder)])
    rating = np.round(np.abs(kw).max(axis=1) * random.uniform(0.8, 1.4, FEEDERS))
    owned = random.random(HOMES) < random.uniform(0.2, 0.55, FEEDERS)[feeder]
    fleet = []
    for i in range(HOMES):
        kwh, charge, discharge = np.array(PRODUCTS[random.integers(len(PRODUCTS))]) * owned[i]
        soc = kwh * random.uniform(0.3, 0.7)
        fleet.append(f"{kwh:g},{charge:g},{discharge:g},0.95,0.95,{soc:.1f},{ids[feeder[i]]}")
    times = np.datetime64("2025-03-10T00:00") + np.arange(len(HOURS)) * np.timedelta64(30, "m")
    columns = "charge_efficiency,discharge_efficiency,soc_kwh,feeder"
    write("fleet.csv", f"capacity_kwh,max_charge_kw,max_discharge_kw,{columns}", fleet)
    limits = [
        f"{name},{most:g},{round(0.8 * most)}" for name, most in zip(ids, rating, strict=True)
    ]
    write("feeders.csv", "id,max_import_kw,max_export_kw", limits)
    rows = [f"{t}," + ",".join(f"{v:.1f}" for v in row) for t, row in zip(times, kw.T, strict=True)]
    write("demand.csv", ",".join(["time", *ids]), rows)


if __name__ == "__main__":
    main()
