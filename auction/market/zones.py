"""The tree of zones."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from auction.errors import Fault, refuse, suggest
from auction.limits import MAX_ZONE_DEPTH
from auction.market.arrays import Bools, Floats, Ints, Texts, sums_by
from auction.market.case import Case
from auction.tables.names import respelt

SINGLE_ZONE = "system"

_FLATTEN = "Flatten the tree."


@dataclass(frozen=True)
class ZoneTree:
    """Zones, depth first with siblings by name: the root is 0 and a sub-tree is a run of indices.

    >>> tree = ZoneTree(("grid", "city"), parent=(-1, 0), import_limit_mw=(0.0, 150.0))
    >>> tree.inside(np.array([800.0, 100.0]))
    array([900., 100.])
    """

    names: tuple[str, ...]
    parent: tuple[int, ...]
    import_limit_mw: tuple[float, ...]
    export_limit_mw: tuple[float, ...] = ()
    """Infinite for a zone without one, and empty where no zone has one."""
    adder_zones: frozenset[str] = frozenset()
    """The zones whose curve is an adder on their parent's price."""

    def __len__(self) -> int:
        return len(self.names)

    @classmethod
    def single(cls, name: str = SINGLE_ZONE) -> "ZoneTree":
        return cls((name,), (-1,), (0.0,))

    @classmethod
    def from_table(
        cls, table: pd.DataFrame, file: str, faults: Iterable[Fault] = (), *, numbered: bool = True
    ) -> "ZoneTree":
        """Build the tree from a `zones` table, or raise its faults along with `faults`."""
        adds = table.reindex(columns=["curve"])["curve"].isin(["adder"])
        # An adder is read at the MW inside its zone, so it needs no import limit.
        import_mw = table["import_limit_mw"].mask(adds & table["import_limit_mw"].isna(), 0.0)
        table = table.assign(parent=respelt(table["parent"], table["zone"]))
        rows = {
            zone: _Row(int(row) if numbered else None, None if pd.isna(parent) else parent, limit)
            for row, zone, parent, limit in zip(
                table.index, table["zone"], table["parent"], import_mw, strict=True
            )
        }
        faults = [*faults, *_faults(rows, file)]
        if table["export_limit_mw"][table["parent"].isna()].notna().any():
            faults.append(
                Fault("the root cannot export", "Leave it blank.", file, None, "export_limit_mw")
            )
        if (adds & table["parent"].isna()).any():
            problem = "the root has no parent for its curve to add to"
            faults.append(Fault(problem, "Leave it blank.", file, None, "curve"))
        refuse(faults)
        children: dict[str | None, list[str]] = {}
        for zone in sorted(rows, reverse=True):
            children.setdefault(rows[zone].parent, []).append(zone)
        position: dict[str, int] = {}
        waiting = list(children[None])
        while waiting:
            zone = waiting.pop()
            position[zone] = len(position)
            waiting += children.get(zone, [])
        parents = tuple(position.get(rows[zone].parent or "", -1) for zone in position)
        limits = (0.0, *(float(rows[zone].limit_mw) for zone in list(position)[1:]))
        exports = table.set_index("zone")["export_limit_mw"].reindex(list(position))
        export_limits = tuple(exports.fillna(np.inf)) if exports.notna().any() else ()
        return cls(tuple(position), parents, limits, export_limits, frozenset(table["zone"][adds]))

    @property
    def root(self) -> str:
        return self.names[0]

    @cached_property
    def end(self) -> tuple[int, ...]:
        """Zone `z` and its sub-zones are `range(z, end[z])`."""
        sizes = self.inside(np.ones(len(self)))
        return tuple(zone + int(size) for zone, size in enumerate(sizes))

    def codes(self, zones: "pd.Series[str] | Texts") -> Ints:
        """Each name's index, or -1 where it is unknown."""
        position, distinct = pd.factorize(np.asarray(zones, dtype=object))
        index = {name: zone for zone, name in enumerate(self.names)}
        return np.array([*(index.get(name, -1) for name in distinct), -1], dtype=np.intp)[position]

    def place(self, case: Case, name: str, table: pd.DataFrame) -> tuple[pd.DataFrame, list[Fault]]:
        """The case's table `name` with blank zones as the root, and faults for unknown ones."""
        given = respelt(table["zone"], self.names)
        faults = case.unknown(name, given, self.names)
        return table.assign(zone=given.fillna(self.root)), faults

    def holds(self, zone: int, codes: Ints) -> Bools:
        """Which of `codes` are `zone` or lie within it."""
        return (codes >= zone) & (codes < self.end[zone])

    def path(self, zone: int) -> list[int]:
        """The zone and all that enclose it, the root last."""
        path = [zone]
        while path[-1]:
            path.append(self.parent[path[-1]])
        return path

    def inside(self, own: Floats) -> Floats:
        """Each zone's total with its sub-zones, from each zone's own amount."""
        given = np.array(own, dtype=float)
        total = given.tolist() if given.ndim == 1 else given
        for zone in range(len(self) - 1, 0, -1):
            total[self.parent[zone]] += total[zone]
        return np.asarray(total)

    def own(self, inside: Floats) -> Floats:
        """The reverse of `inside`: each zone's amount less its sub-zones'."""
        own: Floats = inside - np.bincount(
            np.array(self.parent[1:], np.intp), inside[1:], len(self)
        )
        return own

    def total(self, codes: Ints, mw: Floats) -> Floats:
        """Each zone's total with its sub-zones, from items that each lie in one zone."""
        return self.inside(sums_by(codes, mw, len(self)))


def held_by_zone(tree: ZoneTree, codes: Ints) -> Bools:
    """`ZoneTree.holds` for every zone at once, with a row for each."""
    first, end = np.arange(len(tree))[:, None], np.array(tree.end)[:, None]
    held: Bools = (codes >= first) & (codes < end)
    return held


@dataclass(frozen=True)
class _Row:
    number: int | None
    parent: str | None
    limit_mw: float


def _faults(rows: dict[str, _Row], file: str) -> Iterator[Fault]:
    roots = [zone for zone, row in rows.items() if row.parent is None]
    if len(roots) != 1:
        found = f"{len(roots)} zones have no parent" + (f" ({', '.join(roots)})" if roots else "")
        yield Fault(found, "Leave the parent blank for the root alone.", file, None, "parent")
    too_deep = False
    for zone, row in rows.items():
        problem = _parent_problem(zone, rows)
        # Every zone below one that is too deep is so too, and naming one is enough.
        if problem and not (too_deep and problem[1] == _FLATTEN):
            too_deep |= problem[1] == _FLATTEN
            yield Fault(*problem, file, row.number, "parent")
        limit_place = (file, row.number, "import_limit_mw")
        if row.parent is None and row.limit_mw > 0:
            yield Fault(f"the root {zone!r} cannot import", "Leave it blank.", *limit_place)
        if row.parent is not None and pd.isna(row.limit_mw):
            yield Fault(f"{zone!r} has no import limit", "Give one, or 0 for none.", *limit_place)


def _parent_problem(zone: str, rows: dict[str, _Row]) -> tuple[str, str] | None:
    parent = rows[zone].parent
    if parent is not None and parent not in rows:
        return f"unknown zone {parent!r}", suggest(parent, set(rows) - {zone})
    chain = [zone]
    while parent in rows and parent not in chain:
        if len(chain) == MAX_ZONE_DEPTH:
            return f"{zone!r} is over {MAX_ZONE_DEPTH} zones deep", _FLATTEN
        chain.append(parent)
        parent = rows[parent].parent
    if parent == zone:
        return f"zones form a cycle ({' > '.join([*chain, zone])})", "Give one another parent."
    return None
