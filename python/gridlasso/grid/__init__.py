"""A pandapower net in, a schedule out that holds in an AC power flow.

`radial` finds the net's tree, `elements` reads its profiles and storage, and `power_flow` runs
pandapower. `linear` turns such a run into feeders and constraints, and `grid` takes turns between
the two until they agree. `plan` is the result, and `saving` writes it out for the command.
"""
