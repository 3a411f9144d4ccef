"""Lists A to F, worked out on a small grid and on ENTSO-E's Svedala model."""

from dataclasses import replace

import pytest

from ingest.networks.snapshot import load_network
from riskmodels.severity.parameters import BusbarWork, DeclaredContingency, ListParameters, SeverityParameters
from riskmodels.severity.study import work_in_progress
from riskmodels.times import moment
from service.severity.job import StudyRequest, run_study
from tests.riskmodels.severity.small_networks import Sketch, parallel_lines
from tests.shared_data import data_file

CIRCUITS = {"C1": ("L1",), "C2": ("L2",), "tee": ("leg1", "leg2", "leg3")}


def region():
    """A plant at A feeds substations East (400, 220 and 60 kV) and West (400 and 60 kV), joined by a 60 kV ring."""
    sketch = Sketch().bus("A").bus("E400", 400, "East").bus("E220", 220, "East").bus("E60", 60, "East")
    sketch.bus("W400", 400, "West").bus("W60", 60, "West").bus("T").bus("town", 60).bus("farm", 60)
    sketch.generator("G1", "A", 100, source="HYDRO").generator("G2", "A", 50, source="HYDRO")
    sketch.generator("G3", "W400", 30)
    sketch.line("L1", "A", "E400").line("L2", "A", "E400").line("abroad", "A", "W400")
    sketch.line("leg1", "A", "T").line("leg2", "T", "E400").line("leg3", "T", "W400")
    sketch.transformer("AT", "E400", "E220").transformer("TW", "W400", "W60")
    sketch.transformer("TE1", "E400", "E60").transformer("TE2", "E400", "E60")
    sketch.line("ring1", "E60", "town", 1.0).line("ring2", "town", "W60", 1.0).line("spur", "town", "farm", 1.0)
    return sketch.load("works", "E220", 100).load("city", "E60", 50).load("houses", "town", 25).load("barn", "farm", 5)


@pytest.fixture(scope="module")
def study():
    return region().study(circuits=CIRCUITS)


def on_list(study, name):
    return {item.id: item.elements for item in study.equipment if item.list == name}


def lost_mw(study, contingency):
    return pytest.approx(study.severities[contingency].lost_load * 25, abs=0.01)


def test_list_a_holds_transformers_generators_and_lines_that_no_circuit_maps_to(study):
    assert set(on_list(study, "A")) == {
        f"n-1:{element}" for element in ("AT", "TE1", "TE2", "TW", "G1", "G2", "G3", "abroad", "spur")
    }
    assert {(item.kind, item.standing) for item in study.equipment if item.list == "A"} == {("n-1", True)}
    assert not any(item.standing for item in study.equipment if item.list != "A")
    assert lost_mw(study, "n-1:AT") == 100


def test_every_contingency_has_a_severity_and_a_rate(study):
    assert set(study.severities) == {*CIRCUITS, *(item.id for item in study.equipment)}
    assert all(item.rate_per_year > 0 for item in study.equipment)


def test_list_b_holds_transmission_busbars_but_not_the_junction_of_a_teed_circuit(study):
    assert set(on_list(study, "B")) == {"busbar:A", "busbar:E400", "busbar:E220", "busbar:W400"}
    assert on_list(study, "B")["busbar:E400"] == ("AT", "L1", "L2", "TE1", "TE2", "leg2")
    assert lost_mw(study, "busbar:E400") == 100  # the ring keeps the city supplied from West


def test_a_corridor_of_four_circuits_is_weighed_as_one():
    corridor = ("L1", "L2", "L3", "L4")
    severities = parallel_lines(550, count=5, rating_mw=500).study(corridor).severities

    assert severities["L1"].overall == 0
    assert severities["L1+L2+L3+L4"].overload == pytest.approx(2.017, abs=0.002)


def test_list_d_holds_closed_rings_and_transformer_banks_but_no_single_feeder(study):
    assert on_list(study, "D") == {
        "distribution:ring1": ("ring1",),
        "distribution:ring2": ("ring2",),
        "distribution:VL_E60": ("TE1", "TE2"),
    }
    assert lost_mw(study, "distribution:VL_E60") == 0
    assert lost_mw(study, "n-1:spur") == 5


def test_list_e_holds_whole_substations_and_plants(study):
    assert set(on_list(study, "E")) == {"extreme:East", "extreme:West", "extreme:S_A-hydro-plant"}
    assert lost_mw(study, "extreme:East") == 100 + 50
    assert study.severities["extreme:S_A-hydro-plant"].lost_generation == pytest.approx(0.150)


def test_list_f_holds_the_levels_of_substations_with_several_transmission_voltages(study):
    assert on_list(study, "F") == {
        "voltage-level:VL_E400": ("AT", "L1", "L2", "TE1", "TE2", "leg2"),
        "voltage-level:VL_E220": ("AT", "works"),
    }
    assert lost_mw(study, "voltage-level:VL_E220") == 100


def test_declared_work_puts_its_voltage_level_on_the_list_while_it_lasts():
    work = BusbarWork("W400", "2026-07-01T09:00+01:00", "2026-07-01T16:00Z", "permit 41")
    stray = replace(work, busbar="W401")
    study = region().study(circuits=CIRCUITS, lists=ListParameters(derive=(), busbar_work=(work, stray)))

    assert list(on_list(study, "F")) == ["voltage-level:VL_W400"]
    assert work_in_progress(study, moment("2026-07-01T08:00Z")) == {
        "voltage-level:VL_W400": "Work on W400 until 2026-07-01T16:00:00Z (permit 41): "
        "one busbar fault would take the whole voltage level."
    }
    assert work_in_progress(study, moment("2026-07-01T07:59Z")) == {}
    assert work_in_progress(study, moment("2026-07-01T16:00Z")) == {}
    assert study.unmapped == ("W401",)


def test_the_user_declares_what_the_model_does_not_reveal():
    declared = (
        DeclaredContingency("valley", "C", ("C1", "C2", "tee")),
        DeclaredContingency("ring", "D", ("VL_town",), "The town's ring", rate_per_year=0.5, standing=True),
        DeclaredContingency("n-1:abroad", "A", ("abroad",), rate_per_year=7),
        DeclaredContingency("typo", "E", ("Eats",)),
    )
    study = region().study(circuits=CIRCUITS, lists=ListParameters(declared=declared))
    by_id = {item.id: item for item in study.equipment}

    assert len(by_id) == len(study.equipment)
    assert by_id["corridor:valley"].elements == ("L1", "L2", "leg1", "leg2", "leg3")
    assert lost_mw(study, "corridor:valley") == 0  # all of it comes round through the 60 kV ring
    assert (by_id["distribution:ring"].standing, by_id["distribution:ring"].rate_per_year) == (True, 0.5)
    assert lost_mw(study, "distribution:ring") == 25 + 5
    assert by_id["n-1:abroad"].rate_per_year == 7
    assert (study.unmapped, study.severities["extreme:typo"].solved) == (("Eats",), False)


def switchyard(sections, breakers):
    """Station B switch by switch: line L1 at node 1, L2 at node 2, and loads of 50 and 75 MW at nodes 3 and 4."""
    sketch = Sketch().bus("A").bus("B", topology="NODE_BREAKER").generator("G", "A", 125)
    for section, node in sections.items():
        sketch.network.create_busbar_sections(id=section, voltage_level_id="VL_B", node=node)
    for one, other in breakers:
        sketch.network.create_switches(
            id=f"Q{one}-{other}", voltage_level_id="VL_B", kind="BREAKER", node1=one, node2=other, open=False
        )
    sketch.line("L1", "A", ("B", 1), rating_mw=70).line("L2", "A", ("B", 2), rating_mw=70)
    return sketch.load("D1", ("B", 3), 50).load("D2", ("B", 4), 75)


def test_a_busbar_fault_stops_at_the_coupler():
    sketch = switchyard({"north": 10, "south": 20}, [(10, 20), (10, 1), (10, 3), (20, 2), (20, 4)])
    study = sketch.study()

    assert on_list(study, "B")["busbar:north"] == ("north",)
    assert (lost_mw(study, "busbar:north"), lost_mw(study, "busbar:south")) == (50, 75)


def test_a_busbar_fault_that_splits_a_station_loses_nothing_but_changes_the_flows():
    # Each line keeps its own load, so L2 goes from 62.5 MW to 75 MW, which is 107% of its rating.
    study = switchyard({"main": 10}, [(10, 1), (1, 3), (10, 2), (2, 4)]).study()

    assert lost_mw(study, "busbar:main") == 0
    assert study.severities["busbar:main"].overload == pytest.approx(10 * (75 / 70 - 0.9), abs=0.002)


def test_svedalas_busbar_faults_lose_the_load_that_powsybl_finds_by_its_own_fault_propagation():
    snapshot = data_file("networks/relicap_svedala.zip").read_bytes()
    flows_only = SeverityParameters(load_margins=(), cascade_rounds=0)
    study = run_study(StudyRequest(snapshot, "Svedala", {}, (), flows_only, ListParameters(derive=("B",))))
    network = load_network(snapshot, "Svedala")
    import pypowsybl

    sections = network.get_busbar_sections().join(network.get_voltage_levels().nominal_v, on="voltage_level_id")
    sections = sections[sections.nominal_v >= 100]
    analysis = pypowsybl.security.create_analysis()
    analysis.add_single_element_contingencies(list(sections.index))
    answers = analysis.run_dc(network).post_contingency_results
    load_mw = network.get_loads().p0
    expected = {
        section: load_mw[load_mw.index.isin(answer.disconnected_elements)].sum() for section, answer in answers.items()
    }

    assert set(study.severities) == {f"busbar:{section}" for section in sections.index}
    assert all(severity.solved for severity in study.severities.values())
    assert sum(power_mw > 0 for power_mw in expected.values()) > 20
    assert {section: lost_mw(study, f"busbar:{section}") for section in expected} == expected
