"""How few batteries keep 95% of what all of them achieve? Writes fewest.html."""

from pathlib import Path

import gridlasso

SUBURB = Path(__file__).parent / "suburb"

fleet = gridlasso.read_fleet(SUBURB / "fleet.csv")
demand = gridlasso.read_demand(SUBURB / "demand.csv", unit="kW", combine="sum", sum_of=len(fleet))
problem = gridlasso.Problem(
    fleet,
    demand,
    start="2025-03-10 06:00",
    horizon=48,
    band={"min_kw": -0.4, "max_kw": 0.9},  # per household
    terminal="return",  # no battery ends the day emptier than it began
    friction_kw="auto",  # so that none gains by burning energy
    norm=1,
    kappa_times_households=0.0005,
)

few = gridlasso.fewest(problem, keep=0.95, curve_points=8)
print(f"{few.active_households} of {few.batteries} suffice; no fewer than {few.no_fewer_than} can.")

working = few.schedule(dense=False)["household"].unique()
print(fleet.table().loc[working, "capacity_kwh"].value_counts().to_string())
few.report("fewest.html")
