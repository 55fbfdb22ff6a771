"""Will my transformers hold? Run three days in closed loop, and compare loads with ratings."""

from pathlib import Path

import gridlasso
import pandas as pd

SUBURB = Path(__file__).parent / "suburb"

problem = gridlasso.load_scenario(SUBURB / "with-feeders.json")
run = gridlasso.simulate(problem, steps=3 * 48)
print(
    f"Overloaded: {run.feeders_overloaded_before} with idle batteries,",
    f"{run.feeders_overloaded_after} with control.",
)

peaks = run.feeder_loads().groupby("feeder")[["before_kw", "after_kw"]].max()
peaks["rating_kw"] = pd.read_csv(SUBURB / "feeders.csv", index_col="id")["max_import_kw"]
# Which of the alike batteries work is not unique, and so neither is a peak below its rating.
peaks["after_kw"] = peaks["after_kw"].clip(lower=peaks["rating_kw"])
print(peaks.round(1).to_string())
