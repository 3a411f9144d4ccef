"""Requests as curl makes them."""

from tests.scenes import KEEP_ALIVE

AS_CURL = {"Content-Type": "application/x-www-form-urlencoded"}
FIRES = b"latitude,longitude,acq_date,acq_time,confidence,frp,daynight\n40.1,-8.1,2024-06-01,1200,90,500,D\n"


def test_a_table_whose_line_breaks_curl_has_removed_is_no_sign_of_life(service):
    answer = service.client.post("/v1/feeds/fires", content=FIRES.replace(b"\n", b""), headers=AS_CURL)
    assert answer.status_code == 422 and "--data-binary" in answer.json()["detail"]
    assert service.get("/v1/feeds")["sources"] == []


def test_a_whole_table_and_a_header_alone_are_taken_under_curls_content_type(service):
    assert service.client.post("/v1/feeds/fires", content=FIRES, headers=AS_CURL).json()["accepted"] == 1
    assert service.client.post("/v1/feeds/lightning", content=KEEP_ALIVE.strip(), headers=AS_CURL).is_success


def test_json_that_is_mislabelled_or_broken_is_refused_with_the_cause(service):
    body = b'{"mode": "shadow", "operator": "desk-1", "reason": "Trial"}'
    mislabelled = service.client.put("/v1/mode", content=body, headers=AS_CURL)
    assert mislabelled.status_code == 415 and "--json" in mislabelled.json()["detail"]
    broken = service.client.put("/v1/mode", content=body[:-1], headers={"Content-Type": "application/json"})
    assert broken.status_code == 422 and "is not JSON" in broken.json()["detail"]


def test_head_gives_the_headers_of_get_under_the_same_roles(service):
    route = "/v1/contingency-list"
    assert service.client.head(route).headers["ETag"] == service.client.get(route).headers["ETag"]
    service.grant("ems", "viewer")
    assert [service.client.head(each).status_code for each in (route, "/readyz")] == [401, 200]
