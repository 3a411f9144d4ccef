import math
from dataclasses import replace

import numpy as np
import pytest

from riskmodels.flashover.backflash import StruckTower, TowerBody, critical_stroke
from riskmodels.flashover.critical_currents import struck_tower
from riskmodels.flashover.currents import cigre_exceedance
from riskmodels.flashover.impedances import tower_surge_impedance_ohm
from riskmodels.flashover.incidence import SPAN_FACTOR, line_flashes
from riskmodels.flashover.towers import BUILT_IN_TOWERS
from tests.riskmodels.flashover.references import raised, reference_rows

LINE_230_KV = StruckTower(960, 300, 400, np.array(0.3), np.array(0.7 * 230 * math.sqrt(2 / 3)))


def test_the_simplified_method_meets_its_worked_case():
    stroke = critical_stroke(LINE_230_KV, 50, 1000)
    assert stroke.current_ka == pytest.approx(54.018, abs=5e-4)
    assert stroke.impulse_resistance_ohm == pytest.approx(29.63, abs=5e-3)
    assert cigre_exceedance(stroke.current_ka) == pytest.approx(0.21197, abs=1e-5)


def test_the_full_method_meets_its_worked_case():
    stroke = critical_stroke(replace(LINE_230_KV, body=TowerBody(170, 30, np.array(25.6))), 50, 1000)
    assert stroke.current_ka == pytest.approx(50.50, abs=5e-3)
    assert stroke.front_time_us == pytest.approx(1.655, abs=5e-4)
    assert not stroke.held


def test_without_ionisation_the_footing_keeps_its_resistance():
    stroke = critical_stroke(LINE_230_KV, 25, math.inf)
    assert stroke.impulse_resistance_ohm == 25
    assert stroke.current_ka == pytest.approx(60.77, abs=5e-3)


def test_a_resistance_beyond_the_formulas_reach_is_held_and_marked():
    stroke = critical_stroke(LINE_230_KV, np.array([100, 300, 500]), math.inf)
    assert stroke.held.tolist() == [False, True, True]
    # Setting the derivative of the simplified current to zero puts the turn at about 155 ohm.
    assert stroke.impulse_resistance_ohm[1:] == pytest.approx([155, 155], rel=0.06)


def test_a_cone_25_m_high_has_172_ohm():
    tower = replace(raised(BUILT_IN_TOWERS["150_SC"], 25), base_radius_m=2)
    assert tower_surge_impedance_ohm(tower) == pytest.approx(172.5, abs=0.05)


def test_each_step_matches_the_reference_with_the_handbook_power_voltage():
    for row in reference_rows("bfr_reference"):
        tower = BUILT_IN_TOWERS[row["tower"]]
        struck = struck_tower(tower, "simplified")
        worst = replace(
            struck, coupling=struck.coupling.min(), power_voltage_kv=np.array(row["kpf"] * tower.phase_crest_kv)
        )
        stroke = critical_stroke(worst, row["r0_ohm"], row["rho_ohm_m"])
        ours = {
            "nl": line_flashes(tower),
            "zg_ohm": struck.shield_impedance_ohm,
            "c_min": worst.coupling,
            "ri_ohm": stroke.impulse_resistance_ohm,
            "ic_simplified_ka": stroke.current_ka,
            "bfr_simplified": SPAN_FACTOR * line_flashes(tower) * cigre_exceedance(stroke.current_ka),
        }
        assert ours == pytest.approx({key: row[key] for key in ours}, rel=1e-3)
