"""Sets of circuits that run close enough, for long enough, for one fire to take them all."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from riskmodels.columns import Floats
from riskmodels.grid.proximity import Neighbours, Span, total_km

CorridorSpans = dict[frozenset[int], dict[int, list[Span]]]  # circuits → the route that has them near → where


def find_corridors(nearby: Neighbours, route_ends_km: Floats, min_km: float) -> CorridorSpans:
    """Find each distinct set of circuits that lie near one route for `min_km`.

    Neighbours of neighbours do not join, and a set's subsets are not listed unless they also run on their own.
    A neighbour that stays for less than `min_km` on end is only crossing, or entering the same substation; and the
    stretch on which such neighbours fan out from a substation counts toward no corridor's length.
    """
    ends = set(np.round(route_ends_km, 5).tolist())
    beside: dict[int, list[tuple[int, Span]]] = defaultdict(list)
    entries: dict[int, list[Span]] = defaultdict(list)
    for (circuit, other), spans in nearby.items():
        for span in spans:
            if span[1] - span[0] >= min_km:
                beside[circuit].append((other, span))
            elif not ends.isdisjoint(np.round(span, 5).tolist()):
                entries[circuit].append(span)
    company = {circuit: _company(circuit, stretches, entries[circuit]) for circuit, stretches in beside.items()}

    sets_of: dict[int, set[frozenset[int]]] = defaultdict(set)
    for circuit, along in company.items():
        for members, spans in along.items():
            if (
                total_km([span for span in spans if not any(_holds(entry, span) for entry in entries[circuit])])
                >= min_km
            ):
                for member in members:
                    sets_of[member].add(members)
    return _covered(company, sets_of)


def _covered(
    company: dict[int, dict[frozenset[int], list[Span]]], sets_of: dict[int, set[frozenset[int]]]
) -> CorridorSpans:
    """Give each stretch to its own set or, where that is no corridor, to the largest corridors within it."""
    corridors: CorridorSpans = defaultdict(lambda: defaultdict(list))
    for circuit, along in company.items():
        for members, spans in along.items():
            within = [corridor for corridor in sets_of[circuit] if corridor <= members]
            for corridor in within:
                if not any(corridor < larger for larger in within):
                    corridors[corridor][circuit] += spans
    return corridors


def _company(circuit: int, stretches: list[tuple[int, Span]], entries: list[Span]) -> dict[frozenset[int], list[Span]]:
    """Divide one route by the exact set of circuits that run together on it."""
    along = defaultdict(list)
    edges_km = {edge for span in (*entries, *(span for _, span in stretches)) for edge in span}
    for piece in pairwise(sorted(edges_km)):
        if others := [other for other, span in stretches if _holds(span, piece)]:
            along[frozenset([circuit, *others])].append(piece)
    return along


def _holds(outer: Span, inner: Span) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]
