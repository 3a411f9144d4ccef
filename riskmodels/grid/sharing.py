"""Which circuits share towers, and over which stretches."""

from collections.abc import Sequence
from dataclasses import dataclass

from riskmodels.grid.circuits import Circuit
from riskmodels.grid.proximity import Neighbours, Span, total_km
from riskmodels.grid.routes import Routes

# Shorter contacts are crossings.
_SHORTEST_SPAN_KM = 0.1


@dataclass(frozen=True, slots=True)
class Sharing:
    """Two circuits on the same towers, before their routes are cut."""

    circuits: tuple[int, int]
    spans: tuple[list[Span], list[Span]]
    inferred: bool
    drawn_apart: bool = False  # declared, though the routes do not run together


def find_sharing(
    circuits: Sequence[Circuit], routes: Routes, touching: Neighbours, nearby: Neighbours, min_km: float
) -> list[Sharing]:
    """Pair the circuits. A circuit that declares its partners shares with no others.

    `touching` holds the routes close enough to infer sharing from, and `nearby` those of one corridor.
    """
    found = [_declared(pair, routes, touching, nearby, min_km) for pair in _declared_pairs(circuits)]
    for first, second in touching:
        undeclared = circuits[first].shares_towers_with is None and circuits[second].shares_towers_with is None
        if first < second and undeclared:
            spans = _both_sides(touching, (first, second))
            if all(any(end - start >= min_km for start, end in side) for side in spans):
                found.append(Sharing((first, second), spans, inferred=True))
    return sorted(found, key=lambda sharing: sharing.circuits)


def _declared_pairs(circuits: Sequence[Circuit]) -> set[tuple[int, int]]:
    overhead = {circuit.id: index for index, circuit in enumerate(circuits) if not circuit.underground}
    return {
        (min(index, overhead[partner]), max(index, overhead[partner]))
        for index in overhead.values()
        for partner in circuits[index].shares_towers_with or ()
        if partner in overhead
    }


def _declared(
    pair: tuple[int, int], routes: Routes, touching: Neighbours, nearby: Neighbours, min_km: float
) -> Sharing:
    """Place a declared sharing: where the routes coincide, else where they run side by side, else everywhere."""
    tight, loose = _both_sides(touching, pair), _both_sides(nearby, pair)
    tight_km, loose_km = (min(map(total_km, spans)) for spans in (tight, loose))
    if tight_km > loose_km / 2:
        return Sharing(pair, tight, inferred=False)
    shorter_km = min(routes.length_km[circuit] / routes.scale[circuit] for circuit in pair)
    if loose_km > min(2 * min_km, shorter_km / 2):
        return Sharing(pair, loose, inferred=False)
    owner, start_km, end_km = routes.parts()
    first, second = ([*zip(start_km[owner == each], end_km[owner == each], strict=True)] for each in pair)
    return Sharing(pair, (first, second), inferred=False, drawn_apart=True)


def _both_sides(neighbours: Neighbours, pair: tuple[int, int]) -> tuple[list[Span], list[Span]]:
    first, second = (
        [(start, end) for start, end in neighbours.get(side, ()) if end - start >= _SHORTEST_SPAN_KM]
        for side in (pair, pair[::-1])
    )
    return first, second
