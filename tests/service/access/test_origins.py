"""Open mode is for local programs and the service's own page, and for no other page."""

import pytest

from tests.scenes import KEEP_ALIVE


@pytest.mark.parametrize(
    "headers",
    [
        {},
        {"Host": "localhost:8000"},
        {"Host": "[::1]:8000", "Origin": "http://[::1]:8000"},
        {"Origin": "http://127.0.0.1", "Sec-Fetch-Site": "same-origin"},
        {"Sec-Fetch-Site": "none"},
    ],
)
def test_a_local_program_or_the_services_own_page_needs_no_credentials(service, headers):
    assert service.client.post("/v1/feeds/lightning", content=KEEP_ALIVE, headers=headers).status_code == 200
    assert service.client.get("/v1/session", headers=headers).json() == {"open": True, "name": None, "role": "admin"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://elsewhere.example"},
        {"Origin": "http://127.0.0.1:3000"},
        {"Origin": "null"},
        {"Origin": "https://elsewhere.example", "Authorization": "Bearer anything"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example", "Sec-Fetch-Site": "same-origin"},
        {"Host": "127.0.0.1.rebound.example"},
        {"X-Forwarded-For": "192.0.2.7"},
    ],
)
def test_another_origin_a_rebound_name_and_a_proxy_can_neither_write_nor_read(service, headers):
    answers = [
        service.client.post("/v1/feeds/lightning", content=KEEP_ALIVE, headers=headers),
        service.client.get("/v1/assessment", headers=headers),
        service.client.options("/v1/overrides", headers=headers | {"Access-Control-Request-Method": "POST"}),
    ]
    assert [each.status_code for each in answers] == [403, 403, 403]
    assert not any("access-control-allow-origin" in each.headers for each in answers)
    assert service.get("/v1/feeds")["sources"] == []
    assert service.get("/v1/audit")["audit"][-1]["outcome"] == "refused"


def test_no_other_page_may_frame_or_embed_a_reply(service):
    headers = service.client.get("/v1/alarms").headers
    assert "frame-ancestors 'none'" in headers["content-security-policy"]
    assert (headers["cross-origin-resource-policy"], headers["x-content-type-options"]) == ("same-origin", "nosniff")


def test_a_signed_in_browser_cannot_be_made_to_act_by_a_page_on_another_port(service):
    service.grant("desk-1", "operator", "correct horse battery")
    service.client.post("/v1/session", json={"name": "desk-1", "password": "correct horse battery"})
    body = {"contingency": "A+B", "force": "on", "reason": "x", "duration_min": 5}
    statuses = [
        service.client.post("/v1/overrides", json=body, headers={"Origin": origin}).status_code
        for origin in ("http://127.0.0.1:3000", "http://127.0.0.1")
    ]
    assert statuses == [403, 201]
