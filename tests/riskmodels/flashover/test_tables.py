from dataclasses import replace

import numpy as np
import pytest

from riskmodels.errors import InputError
from riskmodels.flashover.direct_strokes import direct_stroke_rates
from riskmodels.flashover.tables import FOOTING_RANGE_OHM, SOIL_RANGE_OHM_M, FlashoverParameters, FlashoverTable, Sheet
from riskmodels.flashover.tabulation import direct_sheets
from riskmodels.flashover.towers import BUILT_IN_TOWERS
from service.tables.cache import load_tables

PARAMETERS = FlashoverParameters()
TABLES = load_tables(BUILT_IN_TOWERS, PARAMETERS)


def random_ground(count):
    random = np.random.default_rng(1)
    return [np.exp(random.uniform(*np.log(limits), count)) for limits in (FOOTING_RANGE_OHM, SOIL_RANGE_OHM_M)]


@pytest.mark.parametrize("name", BUILT_IN_TOWERS)
def test_lookups_match_the_direct_calculation_between_the_nodes(name):
    tower, ground = BUILT_IN_TOWERS[name], random_ground(300)
    direct, rates = direct_stroke_rates(tower, *ground, PARAMETERS), TABLES[name].lookup(*ground)
    share = direct.double_circuit_share
    expected = direct.backflashovers * (1 + share) / tower.circuits
    # The absolute parts cover the kinks where the impulse resistance is held at the edge of its range.
    assert 100 * rates.backflash == pytest.approx(expected, rel=0.015, abs=0.001)
    assert rates.backflash_beta == pytest.approx(2 * share / (1 + share), abs=0.005)
    assert 100 * rates.shielding == pytest.approx(direct.shielding_flashovers / tower.circuits, rel=1e-4)


def test_a_double_circuit_has_its_share_of_the_towers_events():
    rates = TABLES["220_DC"].lookup(np.array([30.0]), np.array([600.0]))
    assert rates.backflash == pytest.approx([2.606 / 100 * (1 + 0.52) / 2], rel=0.005)
    assert rates.backflash_beta == pytest.approx([0.68], abs=0.005)


def test_an_unshielded_double_circuit_keeps_its_total_between_the_nodes():
    tower, ground = replace(BUILT_IN_TOWERS["60_DC"], shield_wires=()), random_ground(50)
    table = replace(TABLES["60_DC"], **direct_sheets(tower, PARAMETERS))
    direct, rates = direct_stroke_rates(tower, *ground, PARAMETERS), table.lookup(*ground)
    expected = direct.backflashovers + direct.shielding_flashovers / 2
    assert 100 * (rates.backflash + rates.shielding) == pytest.approx(expected, rel=0.005)
    assert rates.backflash_beta == pytest.approx(np.ones(50))


def test_the_induced_sheet_is_read_by_footing_and_soil_and_never_goes_below_zero():
    axes = np.array(FOOTING_RANGE_OHM), np.array(SOIL_RANGE_OHM_M)
    induced = Sheet(*axes, np.array([[0.0, 4.0], [0.0, 8.0]]), np.array([[0.0, 0.5], [0.0, 1.0]]))
    table = FlashoverTable(2, TABLES["60_DC"].backflash, TABLES["60_DC"].shielding, induced)
    corners = table.lookup(np.array([5.0, 500.0, 500.0]), np.array([20_000.0, 20_000.0, 10.0]))
    assert corners.induced == pytest.approx([0.03, 0.08, 0])
    assert corners.induced_beta == pytest.approx([2 / 3, 1, 0])
    assert table.lookup(*random_ground(200)).induced.min() >= 0


def test_rows_keep_their_order_however_often_they_repeat():
    footing_ohm, soil_ohm_m = random_ground(20)
    rows = np.random.default_rng(2).integers(20, size=250_000)
    table = TABLES["150_DC"]
    expected = table.lookup(footing_ohm, soil_ohm_m).backflash[rows]
    assert np.array_equal(table.lookup(footing_ohm[rows], soil_ohm_m[rows]).backflash, expected)
    assert len(table.lookup(np.empty(0), np.empty(0))) == 0


@pytest.mark.parametrize(("footing_ohm", "soil_ohm_m"), [(4.9, 600), (501, 600), (30, 9), (30, np.nan)])
def test_nothing_is_extrapolated(footing_ohm, soil_ohm_m):
    with pytest.raises(InputError, match="outside the range"):
        TABLES["60_SC"].lookup(np.array([30, footing_ohm]), np.array([600, soil_ohm_m]))
