"""The linear model of a radial net, with limits that an AC power flow has corrected.

A branch carries the sum of what is drawn under it. A voltage falls, for each kW drawn anywhere, by
the resistance that the two paths share. Those slopes are rough, but the limits are not: each is the
linear value at a schedule, plus the room that the power flow found there.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert import Array
from ..feeders import Feeders
from .power_flow import Flows, ratings_kva
from .radial import NOWHERE, Numbers, Tree, branch_names, column

FLOW, VOLTAGE = range(2)
SIGNS = np.array([-1.0, 1.0])[:, None, None]  # of the lower side, and of the upper
Flags = NDArray[np.bool_]


@dataclass(frozen=True)
class Allowance:
    """What the power flow may show: a loading by branch, and two voltages by bus."""

    loading: Array
    vm_pu: Array  # the lowest and the highest

    def widened_to(self, flows: Flows) -> "Allowance":
        vm_pu = SIGNS * np.fmax(SIGNS * self.vm_pu, SIGNS * flows.vm_pu)
        return Allowance(np.fmax(self.loading, flows.loading), vm_pu)

    def narrowed_by(self, percent: float, pu: float) -> "Allowance":
        return Allowance(self.loading - percent, self.vm_pu - SIGNS * pu)

    def excess(self, flows: Flows) -> tuple[Array, Array]:
        """Return by how much each loading and each voltage is beyond it, or else 0."""
        beyond = (SIGNS * (flows.vm_pu - self.vm_pu)).max(axis=0)
        return np.fmax(flows.loading - self.loading, 0), np.fmax(beyond, 0)


def allowance_of(net: Any) -> Allowance:
    loading = np.concatenate(
        [column(net[e], "max_loading_percent", 100) for e in ("line", "trafo")]
    )
    vm_pu = np.array([column(net.bus, "min_vm_pu", 0.9), column(net.bus, "max_vm_pu", 1.1)])
    return Allowance(loading[:, None], vm_pu[:, :, None])


class Model:
    """Limits are arrays by kind (FLOW or VOLTAGE), side, node and step.

    They are held as room: how far from the demand's own value the batteries may take a node, which
    is positive on either side if idle batteries are within it.
    """

    def __init__(self, net: Any, tree: Tree, storage_nodes: Numbers, power_kw: Array) -> None:
        self.net, self.tree, self.storage_nodes = net, tree, storage_nodes
        self.helped = (
            tree.below(np.bincount(storage_nodes, minlength=len(tree.parent)).astype(float)) > 0
        )
        # A voltage answers the batteries as that of the first node above it with storage under it.
        self.stand_in = tree.nearest(self.helped)
        self.reach = np.abs(self.effects(power_kw[:, None]))[:, None]

    def effects(self, storage_kw: Array) -> Array:
        """Return what some powers do to each node's flow and voltage, by kind, node and step."""
        own = np.zeros((len(self.tree.parent), storage_kw.shape[1]))
        np.add.at(own, self.storage_nodes, storage_kw)
        flow = self.tree.below(own)
        return np.array([flow, -self.tree.along(self.tree.resistance[:, None] * flow)])

    def room(
        self, flows: Flows, storage_kw: Array, allowed: Allowance, bearable: Allowance
    ) -> Array:
        """Return the limits that put the power flow on what is allowed, as seen from those powers.

        A branch that no battery can relieve is only kept to what is `bearable`.
        """
        tree, effects = self.tree, self.effects(storage_kw)
        room = np.full((2, 2, *effects.shape[1:]), np.inf)
        most_kva = ratings_kva(self.net, tree, flows.vm_pu) * allowed.loading / 100
        most_kw = np.sqrt(np.maximum(most_kva**2 - flows.q_kvar**2, 0))
        down_kw = -SIGNS * tree.downward[:, None] * flows.p_kw
        own = (tree.node_of_branch != NOWHERE) & self.helped[tree.node_of_branch]
        spare_pu = SIGNS * (allowed.vm_pu - flows.vm_pu)
        # A branch without storage under it has a given power, so its current goes by the voltage.
        other = (tree.node_of_branch != NOWHERE) & ~own
        lower = np.where(tree.downward > 0, tree.ends[1], tree.ends[0])[other]
        sag = flows.vm_pu[lower] * (1 - flows.loading / bearable.loading)[other]
        np.fmin.at(spare_pu[0], lower, sag)
        buses = (tree.node_of_bus != NOWHERE) & (self.stand_in[tree.node_of_bus] != NOWHERE)
        for side, sign in enumerate(SIGNS.ravel()):
            spare_kw = (most_kw - sign * down_kw).min(axis=0)[own] / tree.share[own, None]
            np.fmin.at(room[FLOW, side], tree.node_of_branch[own], spare_kw)
            np.fmin.at(
                room[VOLTAGE, side], self.stand_in[tree.node_of_bus[buses]], spare_pu[side, buses]
            )
        limits: Array = room + SIGNS * effects[:, None]
        return limits

    def in_own_units(self, percent: float, pu: float) -> Array:
        """Return a difference in loading and one in voltage, in the shape of the limits."""
        kva = np.zeros(len(self.helped) + 1)  # the last is for the branches that feed no node
        rated = ratings_kva(self.net, self.tree, np.ones((len(self.net.bus), 1))).min(axis=0)
        np.add.at(kva, self.tree.node_of_branch, rated[:, 0])
        return np.array([percent / 100 * kva[:-1], np.full(len(self.helped), pu)])[:, None, :, None]

    def _kept(self, binds: Flags) -> Flags:
        """Return the nodes that become feeders. One at each fork keeps a voltage's terms few."""
        parent, count = self.tree.parent, len(self.helped)
        forks = np.bincount(parent[self.helped & (parent != NOWHERE)], minlength=count) > 1
        kept: Flags = (
            binds | forks | (parent == NOWHERE) | np.isin(np.arange(count), self.storage_nodes)
        )
        return kept

    def _ids(self, nodes: Numbers, buses: Numbers) -> tuple[NDArray[Any], NDArray[Any]]:
        """A feeder goes by its first branch, and a voltage by its first bus."""
        branch = {
            node: b for b, node in reversed(list(enumerate(self.tree.node_of_branch.tolist())))
        }
        bus = dict(zip(self.tree.node_of_bus[::-1].tolist(), self.net.bus.index[::-1], strict=True))
        names = branch_names(self.net)
        feeders = [
            "{} {}".format(*names[branch[n]]) if n in branch else f"grid at bus {bus[n]}"
            for n in nodes.tolist()
        ]
        return np.array(feeders, object), np.array(
            [f"voltage at bus {bus[n]}" for n in buses.tolist()], object
        )

    def _factors(self, buses: Numbers, nodes: Numbers) -> Array:
        """Return the change of each of those voltages for a kW at each of those nodes."""
        marks = np.zeros((len(self.helped), len(buses)))
        marks[buses, np.arange(len(buses))] = 1
        factors: Array = -self.tree.along(self.tree.resistance[:, None] * self.tree.below(marks))[
            nodes
        ].T
        return factors

    def feeders(
        self, room: Array, demand_kw: Array, first_step: int
    ) -> tuple[Feeders, NDArray[Any], Numbers]:
        """Return the network, each storage's feeder, and the kind and node of each limit.

        Limits that no schedule reaches are left out. They begin at the demand's `first_step`.
        """
        binds = (room < self.reach) & (self.reach > 0)
        kept = self._kept(binds[FLOW].any(axis=(0, 2)))
        nodes, buses = np.flatnonzero(kept), np.flatnonzero(binds[VOLTAGE].any(axis=(0, 2)))
        place = (np.cumsum(kept) - 1)[self.tree.nearest(kept)]
        own_kw = np.zeros((len(nodes), demand_kw.shape[1]))
        np.add.at(own_kw, place, demand_kw)
        (ids, bus_ids), factors = self._ids(nodes, buses), self._factors(buses, nodes)
        limits = SIGNS * np.where(binds, room, np.nan)
        flow = self.tree.below(demand_kw[:, first_step:])[nodes] + limits[FLOW][:, nodes]
        voltage = factors @ own_kw[:, first_step:] + limits[VOLTAGE][:, buses]
        bus, feeder = np.nonzero(factors)
        weighted: dict[str, Any] = {
            "constraints": {"id": bus_ids, "min": np.nan, "max": np.nan},
            "factors": {
                "constraint": bus_ids[bus],
                "feeder": ids[feeder],
                "factor": factors[bus, feeder],
            },
            "constraint_limits": _rows(
                "constraint", bus_ids, first_step, min=voltage[0], max=voltage[1]
            ),
        }
        feeders = Feeders(
            demand_kw=own_kw,
            ids=ids.tolist(),
            parent=[
                None if above == NOWHERE else ids[place[above]] for above in self.tree.parent[nodes]
            ],
            limits=_rows(
                "feeder",
                ids,
                first_step,
                max_import_kw=np.maximum(flow[1], 0),
                max_export_kw=np.maximum(-flow[0], 0),
            ),
            **(weighted if len(buses) else {}),
        )
        kinds = np.repeat([FLOW, VOLTAGE], [len(nodes), len(buses)])
        return (
            feeders,
            ids[place[self.storage_nodes]],
            np.array([kinds, np.concatenate([nodes, buses])]),
        )


def _rows(kind: str, ids: NDArray[Any], first_step: int, **sides: Array) -> dict[str, Any]:
    """Return a table with a row for each step that has a limit."""
    row, step = np.nonzero(~np.isnan(list(sides.values())).all(axis=0))
    keys = {kind: ids[row], "from": first_step + step, "to": first_step + step + 1}
    return keys | {name: values[row, step] for name, values in sides.items()}
