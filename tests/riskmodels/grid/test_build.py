"""Segments, shared towers and corridors on simulated routes whose answers follow from plane geometry."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.contingencies.lists import line_contingencies
from riskmodels.errors import InputError
from riskmodels.grid.circuits import Circuit, Municipality
from riskmodels.grid.parameters import GridParameters
from tests.scenes import circuit, degrees, grid_of, small_grid

# The scenes are drawn on a sphere, and lengths are measured on the ellipsoid.
ELLIPSOID = 0.004


def east(name, start_km, end_km, north_km=0.0, *arguments, **properties):
    return circuit(name, [(start_km, north_km), (end_km, north_km)], *arguments, **properties)


def named(grid, each):
    return "+".join(grid.circuits[index].id for index in each.circuits)


def pairs(grid):
    return {named(grid, each): each.shared_km for each in grid.pairs}


def corridors(grid):
    return {named(grid, each): each.length_km for each in grid.corridors}


def km_by_tower(grid, index):
    own = grid.segments.take(grid.segments.circuit == index)
    return {grid.tower_types[tower]: own.length_km[own.tower == tower].sum() for tower in set(own.tower)}


def about(expected, margin_km=0.06):
    return pytest.approx(expected, rel=ELLIPSOID, abs=margin_km)


def test_a_degree_of_the_equator_is_as_long_as_on_the_wgs_84_ellipsoid():
    grid = grid_of(Circuit("A", 220, shapely.MultiLineString([[(10, 0), (11, 0)]])))
    assert grid.segments.length_km.sum() == pytest.approx(6378.137 * math.pi / 180)
    assert len(grid.segments) == 112


@pytest.mark.parametrize("length_km", [4, 10, 25])
def test_segments_are_scaled_to_a_declared_length_and_stay_within_a_kilometre(length_km):
    segments = grid_of(east("A", 0, 10, length_km=length_km)).segments
    assert segments.length_km.sum() == pytest.approx(length_km)
    assert segments.length_km.max() <= 1
    assert np.hypot(segments.x1_km - segments.x0_km, segments.y1_km - segments.y0_km).max() <= 1
    assert segments.from_km == pytest.approx(np.cumsum(segments.length_km) - segments.length_km)


def test_no_segment_bridges_the_gap_between_the_parts_of_a_route():
    route = shapely.MultiLineString([degrees([(0, 0), (5, 0)]), degrees([(0, 30), (3, 30)])])
    segments = grid_of(Circuit("A", 220, route)).segments
    assert segments.length_km.sum() == about(8)
    assert np.abs(segments.y1_km - segments.y0_km).max() < 0.01


def test_a_grid_that_straddles_the_180th_meridian_keeps_its_lengths_and_neighbours():
    route = shapely.MultiLineString([[(179.9, 0), (180, 0)], [(-180, 0), (-179.9, 0)]])
    assert pairs(grid_of(Circuit("A", 220, route), Circuit("B", 220, route))) == {"A+B": about(22.26)}


def test_an_underground_circuit_has_no_segments_and_no_neighbours():
    grid = grid_of(east("A", 0, 10), east("B", 0, 10, underground=True))
    assert set(grid.segments.circuit) == {0}
    assert (grid.pairs, grid.corridors) == ((), ())


def test_segments_take_their_circuits_ground_or_the_default_and_the_municipality_they_lie_in():
    west = Municipality("0101", "West", shapely.Polygon(degrees([(-1, -9), (4, -9), (4, 9), (-1, 9)])))
    own = east("A", 0, 9.9, footing_resistance_ohm=12, soil_resistivity_ohm_m=150)
    segments = grid_of(own, east("B", 20, 20.9), municipalities=[west]).segments
    assert segments.footing_resistance_ohm.tolist() == [12] * 10 + [30]
    assert segments.soil_resistivity_ohm_m.tolist() == [150] * 10 + [600]
    assert segments.municipality.tolist() == [0] * 4 + [-1] * 7


@pytest.mark.parametrize(
    ("apart_m", "together_km", "shared", "corridor"),
    [
        (0, 20, True, True),
        (8, 20, True, True),
        (12, 20, False, True),
        (490, 20, False, True),
        (510, 20, False, False),
        (0, 1.1, True, False),
        (0, 0.9, False, False),
        (300, 2.1, False, True),
        (300, 1.9, False, False),
    ],
)
def test_sharing_needs_10_m_for_1_km_and_a_corridor_500_m_for_2_km(apart_m, together_km, shared, corridor):
    grid = grid_of(east("A", 0, together_km), east("B", 0, together_km, apart_m / 1000))
    assert pairs(grid) == ({"A+B": about(together_km)} if shared else {})
    assert corridors(grid) == ({"A+B": about(together_km)} if corridor else {})
    assert all(pair.inferred for pair in grid.pairs)


def test_only_the_shared_part_stands_on_the_double_circuit_tower_of_the_lower_voltage():
    grid = grid_of(east("A", 0, 30, 0, 400), circuit("B", [(10, -8), (10, 0), (22, 0), (22, 5)], 150))
    assert pairs(grid) == {"A+B": about(12)}
    assert km_by_tower(grid, 0) == {"400_SC": about(18), "150_DC": about(12)}
    assert km_by_tower(grid, 1) == {"150_SC": about(13), "150_DC": about(12)}


def test_a_double_circuit_tower_that_one_circuit_declares_carries_both():
    grid = grid_of(east("A", 0, 10, 0, 220, tower_type="220_DC"), east("B", 0, 10, 0, 150))
    assert grid.tower_types == ("220_DC",)


def test_shared_km_is_the_smaller_of_the_two_scaled_lengths():
    assert pairs(grid_of(east("A", 0, 10, length_km=14), east("B", 0, 10, length_km=12))) == {"A+B": 12}


def test_a_declaration_wins_over_the_routes_either_way():
    denied = grid_of(east("A", 0, 10, shares_towers_with=()), east("B", 0, 10))
    assert (pairs(denied), corridors(denied)) == ({}, {"A+B": about(10)})

    chosen = grid_of(east("A", 0, 10, shares_towers_with=("B",)), east("B", 0, 10, 0.1), east("C", 0, 10))
    assert pairs(chosen) == {"A+B": about(10)}
    assert not chosen.pairs[0].inferred


def test_a_declared_pair_shares_only_where_its_routes_coincide():
    branching = circuit("B", [(0, 0), (12, 0), (12, 20)])
    assert pairs(grid_of(east("A", 0, 30, shares_towers_with=("B",)), branching)) == {"A+B": about(12)}


def test_a_declared_pair_that_is_drawn_apart_shares_the_shorter_length_with_a_warning():
    grid = grid_of(east("A", 0, 30, shares_towers_with=("B",)), east("B", 0, 10, 20))
    assert pairs(grid) == {"A+B": about(10)}
    assert any("drawn apart" in warning and "A+B" in warning for warning in grid.warnings)


@pytest.mark.parametrize("angle_deg", [90, 45, 35])
def test_a_crossing_is_neither_shared_towers_nor_a_corridor(angle_deg):
    x_km, y_km = 10 * math.cos(math.radians(angle_deg)), 10 * math.sin(math.radians(angle_deg))
    grid = grid_of(east("A", -10, 10), circuit("B", [(-x_km, -y_km), (x_km, y_km)]))
    assert (grid.pairs, grid.corridors) == ((), ())


def test_many_crossings_do_not_add_up_to_a_corridor():
    zigzag = circuit("B", [(3 * step, 4 * (-1) ** step) for step in range(10)])
    assert grid_of(east("A", 0, 27), zigzag).corridors == ()


def test_circuits_that_fan_out_from_a_substation_are_neither():
    ends = [(20 * math.cos(angle), 20 * math.sin(angle)) for angle in np.radians([0, 20, 40, 60, 180])]
    grid = grid_of(*(circuit(f"L{number}", [(0, 0), end]) for number, end in enumerate(ends)))
    assert (grid.pairs, grid.corridors) == ((), ())


def test_a_circuit_that_only_enters_the_same_substation_does_not_join_a_corridor():
    grid = grid_of(east("A", 0, 10), east("B", 0, 10, 0.2), circuit("C", [(0, 0), (10, -10)]))
    assert corridors(grid) == {"A+B": about(10)}


def test_a_corridor_of_three_lists_no_subsets():
    assert corridors(grid_of(*(east(name, 0, 10, 0.2 * row) for row, name in enumerate("ABC")))) == {"A+B+C": about(10)}


def test_a_subset_that_also_runs_on_its_own_is_a_corridor_of_its_own():
    grid = grid_of(east("A", 0, 20), east("B", 0, 20, 0.1), east("C", 0, 8, 0.2))
    assert corridors(grid) == {"A+B": about(12, 0.5), "A+B+C": about(8)}


def test_neighbours_of_neighbours_do_not_chain():
    grid = grid_of(*(east(name, 0, 10, 0.4 * row) for row, name in enumerate("ABCDE")))
    assert set(corridors(grid)) == {"A+B", "A+B+C", "B+C+D", "C+D+E", "D+E"}


@pytest.mark.parametrize(("length_km", "standing"), [(34.9, False), (35, False), (35.01, True)])
def test_a_pair_stands_on_the_list_only_above_35_km(length_km, standing):
    grid = grid_of(*(east(name, 0, 33, length_km=length_km) for name in "AB"))
    assert [each.standing for each in line_contingencies(grid)] == [True, True, standing]
    assert line_contingencies(grid, GridParameters(standing_shared_km=20))[-1].standing


def test_each_set_of_circuits_is_one_contingency_and_a_pair_in_a_corridor_is_of_kind_shared_towers():
    grid = grid_of(*small_grid())
    assert set(corridors(grid)) == {"A+B", "C+D", "E+F"}
    assert [(each.id, each.kind, each.list, each.standing) for each in line_contingencies(grid)] == [
        *((name, "n-1", "A", True) for name in "ABCDEFG"),
        ("A+B", "shared-towers", "A", False),
        ("C+D", "shared-towers", "A", True),
        ("E+F", "corridor", "C", False),
    ]


def test_a_group_takes_out_every_branch_of_its_circuits():
    grid = grid_of(east("B", 0, 10, elements=("b1", "b2")), east("A", 0, 10))
    assert line_contingencies(grid)[-1].elements == ("A", "b1", "b2")


def test_doubtful_routes_are_named_in_warnings():
    straight = Circuit("S", 220, shapely.MultiLineString([[(-7, 41), (-6.8, 41.1)]]))
    crowd = [east(name, 0, 3, 0.1 * max(row - 2, 0)) for row, name in enumerate("ABCDE")]
    warnings = grid_of(straight, *crowd, east("V", 50, 51, 0, 750), east("W", 60, 61, length_km=4)).warnings
    assert {warning.split()[0]: warning.rpartition(": ")[2] for warning in warnings} == {
        "Straight": "S.",
        "length_km": "W.",
        "Voltages": "750 kV (uses 400_SC).",
        "More": "A+B+C.",
        "Corridors": "A+B+C+D+E.",
    }


@pytest.mark.parametrize(
    ("circuits", "message"),
    [
        ((), "holds no circuit"),
        ((east("A", 0, 1, tower_type="pylon"),), 'tower_type "pylon" is not defined'),
        ((east("A", 0, 1, length_km=6e6),), "given in metres"),
    ],
)
def test_a_grid_that_cannot_be_built_is_refused(circuits, message):
    with pytest.raises(InputError, match=message):
        grid_of(*circuits)


@st.composite
def street_maps(draw):
    """Routes that run east along a lattice with 3 km between its nodes, and the lattice edges of each."""
    found = {}
    for name in "ABCD"[: draw(st.integers(2, 4))]:
        x, y = draw(st.integers(0, 2)), draw(st.integers(0, 1))
        nodes = [(x, y)]
        for north in draw(st.lists(st.booleans(), min_size=1, max_size=5)):
            x, y = (x, y + 1) if north else (x + 1, y)
            nodes.append((x, y))
        found[name] = circuit(name, 3 * np.array(nodes)), set(pairwise(nodes))
    return found


@given(street_maps())
def test_shared_length_is_that_of_the_edges_in_common_however_the_routes_are_ordered_or_turned(routes):
    common = {f"{a}+{b}": routes[a][1] & routes[b][1] for a in routes for b in routes if a < b}
    expected = {name: about(3 * len(edges)) for name, edges in common.items() if edges}
    circuits = [each for each, _ in routes.values()]
    turned = [replace(each, route=each.route.reverse()) for each in circuits[:0:-1]] + circuits[:1]
    for grid in (grid_of(*circuits), grid_of(*turned)):
        assert pairs(grid) == expected
        lengths_km = np.bincount(grid.segments.circuit, grid.segments.length_km)
        assert lengths_km == about([3 * len(edges) for _, edges in routes.values()])
        assert grid.segments.length_km.max() <= 1
