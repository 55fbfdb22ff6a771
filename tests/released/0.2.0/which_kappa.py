"""Which kappa? See what each costs over a week, then find the largest that keeps 95%."""

import dataclasses
from pathlib import Path

import gridlasso

SUBURB = Path(__file__).parent / "suburb"

problem = gridlasso.load_scenario(SUBURB / "scenario.json")

# One day proves little, so each kappa is solved on every morning of the week.
mornings = [f"2025-03-{day} 06:00" for day in range(10, 17)]
cases = gridlasso.sweep(problem, kappa_times_households=[3e-4, 1e-3, 3e-3, 1e-2], starts=mornings)
figures = ["kept", "active_households", "throughput_kwh", "peak_after_kw"]
print(cases.table().groupby("kappa_times_households")[figures].mean().round(2).to_string())

tuned = gridlasso.tune(dataclasses.replace(problem, kappa=None), keep=0.95)
saved = 1 - tuned.throughput_kwh / tuned.baseline.throughput_kwh
print(f"kappa = {tuned.kappa:.3g} keeps {tuned.kept:.1%}, with {saved:.0%} less throughput.")
