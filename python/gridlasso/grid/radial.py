"""The tree of a radial net. A node is some buses that closed switches join."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._convert import Array
from .._library import InputError

Numbers = NDArray[np.intp]
NOWHERE = -1
_MODELLED = ("bus", "load", "sgen", "storage", "shunt", "ext_grid", "line", "trafo")
_ENDS = {"line": ("from_bus", "to_bus"), "trafo": ("hv_bus", "lv_bus")}


def label(net: Any, element: str, index: Any) -> str:
    """Name an element as a message does."""
    name = net[element]["name"].get(index) if "name" in net[element] else None
    return f"{element} {index}" + (f" ({name})" if isinstance(name, str) and name else "")


def column(table: Any, name: str, default: float) -> Array:
    """Return an optional column, with the default where it has no value."""
    values: Array = (
        table[name].to_numpy(float, na_value=np.nan)
        if name in table
        else np.full(len(table), np.nan)
    )
    return np.where(np.isnan(values), default, values)


def refuse_unmodelled(net: Any) -> None:
    for element, table in net.items():
        known = element in _MODELLED or element.startswith(("_", "res_"))
        if known or "in_service" not in getattr(table, "columns", ()):
            continue
        for index in table.index[table["in_service"].astype(bool)]:
            raise InputError(
                f"{label(net, element, index)} cannot be modelled; take it out of service, or "
                f"express it by {', '.join(_MODELLED[1:-1])} or {_MODELLED[-1]}"
            )
    joining = net.switch[(net.switch["et"] == "b") & net.switch["closed"]]
    for index in joining.index[column(joining, "z_ohm", 0) > 0]:
        raise InputError(f"{label(net, 'switch', index)} has an impedance; make it a line")


@dataclass(frozen=True)
class Tree:
    """Nodes are numbered so that a parent comes first. Branches are the lines, then the trafos."""

    node_of_bus: Numbers  # by row of net.bus; NOWHERE if it is not supplied
    parent: Numbers  # by node; NOWHERE at an external grid
    resistance: Array  # by node: the fall of its voltage in pu for each kW that its branches carry
    node_of_branch: Numbers  # the one that it feeds, or NOWHERE
    ends: Numbers  # by end and branch: rows of net.bus
    downward: Array  # by branch: 1 if it is fed from its first end, else -1
    share: Array  # by branch: its part of the flow into its node

    def below(self, values: Array) -> Array:
        """Return each node's values added to those of all nodes under it."""
        sums = np.array(values, float)
        for node in np.flatnonzero(self.parent != NOWHERE)[::-1]:
            sums[self.parent[node]] += sums[node]
        return sums

    def along(self, values: Array) -> Array:
        """Return each node's values added to those of all nodes above it."""
        sums = np.array(values, float)
        for node in np.flatnonzero(self.parent != NOWHERE):
            sums[node] += sums[self.parent[node]]
        return sums

    def nearest(self, marked: NDArray[np.bool_]) -> Numbers:
        """Return for each node itself, or else the first above it, that is marked."""
        found = np.where(marked, np.arange(len(marked)), NOWHERE)
        for node in np.flatnonzero(~marked & (self.parent != NOWHERE)):
            found[node] = found[self.parent[node]]
        return found


def branch_names(net: Any) -> list[tuple[str, Any]]:
    return [(element, index) for element in _ENDS for index in net[element].index]


def _joined_buses(net: Any) -> Numbers:
    """Return for each bus the row of one that stands for all that it is joined to."""
    stands_for, live = np.arange(len(net.bus)), net.bus["in_service"].to_numpy(bool)

    def find(row: int) -> int:
        while stands_for[row] != row:
            row = stands_for[row] = stands_for[stands_for[row]]
        return row

    closed = net.switch[(net.switch["et"] == "b") & net.switch["closed"]]
    for a, b in zip(
        *(net.bus.index.get_indexer(closed[end]) for end in ("bus", "element")), strict=True
    ):
        if live[a] and live[b]:
            stands_for[find(a)] = find(b)
    return np.array([find(row) for row in range(len(net.bus))], np.intp)


def _impedances(net: Any) -> NDArray[np.complex128]:
    """Return each branch's in pu for a kW."""
    line, trafo = net.line, net.trafo
    ohm = (line["r_ohm_per_km"] + 1j * line["x_ohm_per_km"]) * line["length_km"] / line["parallel"]
    of_lines = ohm.to_numpy(complex) / net.bus["vn_kv"].loc[line["from_bus"]].to_numpy() ** 2
    r, z = (trafo[name].to_numpy(float) / 100 for name in ("vkr_percent", "vk_percent"))
    of_trafos = (r + 1j * np.sqrt(np.maximum(z**2 - r**2, 0))) / (
        trafo["sn_mva"] * trafo["parallel"]
    ).to_numpy(float)
    return np.asarray(np.concatenate([of_lines, of_trafos]) / 1000, np.complex128)


def _connecting(net: Any, ends: Numbers) -> NDArray[np.bool_]:
    opened = net.switch[~net.switch["closed"]]
    closed = [
        net[element]["in_service"].to_numpy(bool)
        & ~net[element].index.isin(opened["element"][opened["et"] == element[0]])
        for element in _ENDS
    ]
    connecting: NDArray[np.bool_] = np.concatenate(closed) & net.bus["in_service"].to_numpy(bool)[
        ends
    ].all(axis=0)
    return connecting


def _walk(net: Any, joined: Numbers, ends: Numbers) -> tuple[dict[int, int], list[int], Numbers]:
    """Go outward from the external grids. Branches side by side feed the same node."""
    neighbours: dict[int, list[tuple[int, int]]] = {}
    for branch in np.flatnonzero(_connecting(net, ends)).tolist():
        a, b = joined[ends[:, branch]].tolist()
        neighbours.setdefault(a, []).append((branch, b))
        neighbours.setdefault(b, []).append((branch, a))
    sources = net.bus.index.get_indexer(net.ext_grid["bus"][net.ext_grid["in_service"]])
    order = list(
        dict.fromkeys(joined[sources[net.bus["in_service"].to_numpy(bool)[sources]]].tolist())
    )
    if not order:
        raise InputError("the net has no ext_grid in service; add one where it is supplied")
    node_of = {bus: node for node, bus in enumerate(order)}
    parent, fed = [NOWHERE] * len(order), np.full(ends.shape[1], NOWHERE)
    for node, bus in enumerate(order):  # which grows
        for branch, other in neighbours.get(bus, ()):
            if fed[branch] != NOWHERE or other == bus:
                continue
            if other not in node_of:
                node_of[other] = len(order)
                order.append(other)
                parent.append(node)
            if parent[node_of[other]] != node:
                raise InputError(
                    f"the net is meshed: {label(net, *branch_names(net)[branch])} closes a loop, "
                    "or "
                    "joins two external grids; open a switch there or elsewhere in that loop"
                )
            fed[branch] = node_of[other]
    return node_of, parent, fed


def tree_of(net: Any) -> Tree:
    refuse_unmodelled(net)
    buses = (
        np.concatenate([net[element][_ENDS[element][end]] for element in _ENDS]) for end in range(2)
    )
    ends, joined = (
        np.array([net.bus.index.get_indexer(bus) for bus in buses], np.intp),
        _joined_buses(net),
    )
    node_of, parent, fed = _walk(net, joined, ends)
    node_of_bus = np.array([node_of.get(bus, NOWHERE) for bus in joined.tolist()], np.intp)
    feeding, impedance = fed != NOWHERE, _impedances(net)
    for branch in np.flatnonzero(feeding & (impedance == 0)):
        raise InputError(
            f"{label(net, *branch_names(net)[branch])} has no impedance; make it a switch"
        )
    admittance = np.divide(1, impedance, out=np.zeros_like(impedance), where=feeding)
    together = np.zeros(len(parent), complex)
    np.add.at(together, fed, admittance)
    into = np.divide(1, together, out=np.zeros_like(together), where=together != 0)
    downward = np.where(node_of_bus[ends[1]] == fed, 1.0, -1.0)
    return Tree(
        node_of_bus,
        np.array(parent, np.intp),
        into.real,
        fed,
        ends,
        downward,
        np.abs(admittance * into[fed]),
    )
