"""How do I drive a live fleet? Each step: read the states, forecast, plan, send the powers."""

from pathlib import Path

import gridlasso
import numpy as np
import pandas as pd

SUBURB = Path(__file__).parent / "suburb"

fleet = pd.read_csv(SUBURB / "fleet.csv", index_col="id")
meters = pd.read_csv(SUBURB / "demand.csv", index_col="time", parse_dates=True)
net_kw = meters.sum(axis="columns") / len(fleet)
problem = gridlasso.Problem(
    fleet,
    net_kw,
    start="2025-03-10 17:00",
    horizon=48,
    band={"max_kw": 0.9},
    terminal="return",
    friction_kw="auto",
    norm=1,
    kappa_times_households=0.0005,
)

states = fleet["soc_kwh"].copy()
silent = str(fleet["capacity_kwh"].idxmax())  # this home's sensor fails
with gridlasso.Controller(problem, weights="wear", repair_states=True, time_limit=10) as controller:
    for now in pd.date_range(problem.start, periods=6, freq="30min"):
        forecast = net_kw.loc[now:].iloc[: problem.horizon]  # yours goes here
        states[silent] = np.nan
        control = controller.step(forecast, soc_kwh=states)

        powers = control.table()
        working = (powers["battery_kw"] != 0).sum()  # send that column to the inverters
        idled = ", ".join(fleet.index[control.missing_states])
        print(
            f"{now:%H:%M} {control.net_kw:.2f} to {control.demand_kw:.2f} kW,",
            f"{working} at work; no reading from {idled}",
        )
        states = powers["soc_kwh"].copy()  # and read the real states back
