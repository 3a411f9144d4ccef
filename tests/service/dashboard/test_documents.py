"""What the dashboard reads, through its routes."""

import numpy as np
import pytest

from riskmodels.observations import Strokes
from service.api import screen as routes
from tests.running import Service
from tests.scenes import KEEP_ALIVE, circuit, degrees, small_grid, storm, stroke_csv, write_grid
from tests.wired import OVERLOAD, by_id


def sections(screen):
    return {each["id"]: each["section"] for each in screen["contingencies"]}


def test_the_screen_agrees_with_the_assessment_and_puts_the_listed_first(service):
    service.strike()
    service.act("/v1/overrides", contingency="G", force="off", reason="Dismantled", duration_min=60)
    screen, whole = service.get("/v1/screen"), service.get("/v1/assessment")
    assert list(dict.fromkeys(sections(screen).values())) == ["raised", "threatened", "forced-off", "off"]
    assert sections(screen) == {"A": "threatened", "B": "threatened", "A+B": "raised", "G": "forced-off", "E+F": "off"}
    for each in screen["contingencies"]:
        assert each == by_id(whole["contingencies"])[each["id"]] | {"section": each["section"]}
    assert screen["circuits"]["probability"] == pytest.approx([each["probability"] for each in whole["circuits"]], 5e-3)
    assert (screen["circuits"]["switched_on"], screen["circuits"]["risk"]) == ([0, 1], None)
    assert screen["alarms"][0]["point"] == pytest.approx(degrees([(0, 0)])[0], abs=0.12)


def test_a_circuit_takes_the_risk_of_the_worst_contingency_that_it_is_in(wired):
    wired.strike()
    screen = wired.get("/v1/screen")
    # Any two lines carry the load, so only the pair has a severity.
    risk = by_id(screen["contingencies"])["L1+L2"]["probability"] * OVERLOAD
    assert screen["circuits"]["risk"] == pytest.approx([risk, risk, 0], rel=0.03)


def test_a_deluge_is_thinned_but_a_lone_stroke_is_never_dropped(service, clock):
    lone = storm(clock(), (150, 150), count=1)
    service.post("lightning", stroke_csv(Strokes.merged([storm(clock(), duration_min=4, count=30_000), lone])))
    service.cycle()
    strokes = service.get("/v1/screen")["sky"]["strokes"]
    points = np.reshape(strokes["points"], (-1, 2))
    assert strokes["count"] == 30_001 and 400 < len(points) == len(strokes["age_min"]) <= 2000
    assert np.abs(points - [lone.longitude_deg[0], lone.latitude_deg[0]]).sum(axis=1).min() < 0.002


def test_a_screen_is_written_once_for_everyone_and_the_past_does_not_displace_it(service, monkeypatch):
    written = []
    monkeypatch.setattr(routes, "screen_document", lambda outlook: written.append(outlook) or {"n": len(written)})
    service.wait(5, feed_alive=True)
    assert service.get("/v1/screen") == {"n": 1}
    assert service.get("/v1/screen", at="2024-06-01T12:01Z") == {"n": 2}
    assert service.client.get("/v1/screen", headers={"Accept-Encoding": "identity"}).content == b'{"n":1}'
    service.cycle()
    assert service.get("/v1/screen") == {"n": 3}


def test_the_map_has_each_route_and_is_not_sent_twice(service):
    first = service.client.get("/v1/screen/map")
    drawn = first.json()
    assert drawn["version"] == service.get("/v1/screen")["map"]
    assert [each["id"] for each in drawn["circuits"]] == [each.id for each in small_grid()]
    (route,) = drawn["circuits"][0]["route"]
    assert [*route[:2], *route[-2:]] == pytest.approx(degrees([(-10, 0), (10, 0)]).ravel(), abs=1e-4)
    assert drawn["circuits"][0]["groups"] == ["A+B"]
    assert service.client.get("/v1/screen/map", headers={"If-None-Match": first.headers["ETag"]}).status_code == 304


def test_the_day_keeps_a_peak_between_two_indices_and_shows_gaps_and_blind_spells(clock, grid_file, database_url):
    with Service(clock, grid=grid_file, database=database_url) as service:
        service.wait(6, feed_alive=True, step_min=2)
        peak = service.strike().outlook.system.expected_faults
        service.wait(2, feed_alive=True, step_min=1)
        clock.advance(120)
        service.cycle()
        day = service.get("/v1/screen/day")
        assert [each["at"][11:16] for each in day["hours"]] == ["12:00", "14:00"]
        peaks = [(each["at"][11:16], each["degraded"]) for each in day["peaks"]]
        assert peaks == [("12:00", True), ("12:05", False), ("14:05", True)]
        assert day["peaks"][1]["expected_faults"] == pytest.approx(peak)
        assert service.get("/v1/screen/day", to="2024-05-01T00:00Z")["peaks"] == []


def test_a_search_ignores_case_accents_and_order(clock, tmp_path):
    names = {"L1": "Fanhões - Ribatejo", "L10": "Ribatejo - Palmela", "L11": "Sines"}
    circuits = [circuit(key, [(0, 9 * len(name)), (len(key) * 9, 0)], name=name) for key, name in names.items()]
    with Service(clock, grid=write_grid(tmp_path / "g.json", circuits), database=f"sqlite:///{tmp_path}/s") as service:
        service.post("lightning", KEEP_ALIVE)

        def found(text):
            return [each["id"] for each in service.get("/v1/screen/matches", text=text)["contingencies"]]

        assert found("RIBATEJO fanhoes")[0] == "L1" and "L10" not in found("RIBATEJO fanhoes")
        assert found("L1")[0] == "L1" and set(names) <= set(found("L1"))
        assert found("Lisboa") == []


def test_only_the_dashboards_own_files_are_served(service):
    script = service.client.get("/static/main.js")
    assert script.headers["Content-Type"].startswith("text/javascript")
    assert service.client.get("/static/main.js", headers={"If-None-Match": script.headers["ETag"]}).status_code == 304
    assert service.client.get("/static/%2e%2e/settings.py").status_code == 404
