"""Reading the assessment, its parts and the list."""

import math

import pytest

from tests.running import Service
from tests.scenes import circuit, write_grid


def test_a_circuits_rate_is_the_sum_of_the_segments_that_explain_it(service):
    service.strike()
    explained = service.get("/v1/circuits/A")
    assert sum(each["length_km"] for each in explained["segments"]) == pytest.approx(20, rel=5e-3)
    assert sum(each["rate_per_h"] for each in explained["segments"]) == pytest.approx(explained["rate_per_h"])
    assert explained["probability"] == pytest.approx(1 - math.exp(-explained["rate_per_h"]))
    assert explained["contingencies"] == ["A", "A+B"] and explained["flashes"]


def test_the_lists_etag_follows_its_members_and_quality_and_not_the_probabilities(service):
    def asked_with(tag):
        return service.client.get("/v1/contingency-list", headers={"If-None-Match": tag})

    quiet = asked_with("").headers["etag"]
    service.strike()
    stormy = asked_with(quiet)
    assert stormy.status_code == 200
    service.wait(5, feed_alive=True)
    assert asked_with(stormy.headers["etag"]).status_code == 304
    service.wait(15, feed_alive=False)
    stale = asked_with(stormy.headers["etag"])
    assert (stale.status_code, stale.headers["faultcast-quality"]) == (200, "degraded")


def test_ids_with_slashes_spaces_and_markup_can_be_asked_for_and_forced(clock, tmp_path):
    names = ("Sines/Évora 1", "<b>50%</b>?#")
    grid = write_grid(tmp_path / "grid.geojson", [circuit(name, [(0, 0), (9, 0)]) for name in names])
    with Service(clock, grid=grid, database=f"sqlite:///{tmp_path}/a.db") as service:
        assert service.get("/v1/circuits/Sines%2F%C3%89vora%201")["id"] == names[0]
        assert service.get("/v1/circuits/%3Cb%3E50%25%3C%2Fb%3E%3F%23")["id"] == names[1]
        pair = "+".join(sorted(names))
        service.act("/v1/overrides", contingency="+".join(names), force="on", reason="x", duration_min=1)
        assert service.switched_on() == [pair]


@pytest.mark.parametrize(
    ("path", "status", "cause"),
    [
        ("/v1/circuits/A+B", 404, "no circuit"),
        ("/v1/contingencies/Z", 404, "no contingency"),
        ("/v1/assessment?at=yesterday", 422, "2023-09-09T01:30Z"),
        ("/v1/assessment?at=2031-01-01T00:00Z", 422, "future"),
        ("/v1/indices?from=2024-06-02&to=2024-06-01", 422, "later than"),
        ("/v1/changes?after=-1", 422, "after"),
        ("/v1/contingency-list?format=pdf", 422, "powsybl"),
        ("/v2/assessment", 404, "no route GET /v2/assessment"),
    ],
)
def test_a_mistake_gets_a_problem_document_that_names_it(service, path, status, cause):
    answer = service.client.get(path)
    assert (answer.status_code, answer.headers["content-type"]) == (status, "application/problem+json")
    assert answer.json()["status"] == status and cause in answer.json()["detail"]
