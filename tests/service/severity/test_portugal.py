"""The whole chain on real data: a storm over the Portuguese grid, weighed on its stressed model."""

import json

import pytest

from ingest.networks.snapshot import load_network
from tests import wired
from tests.shared_data import data_file


def loading_after(outage, watched):
    """Solve one outage with PowSyBl alone, and return a line's share of its rating."""
    network = load_network(data_file("portugal/network-stressed.xiidm").read_bytes(), "model")
    import pypowsybl

    for branch in outage:
        network.disconnect(branch)
    pypowsybl.loadflow.run_ac(network)
    line = network.get_lines().loc[watched]
    return max(line.i1, line.i2) / network.get_loading_limits().loc[watched].value.min()


def test_a_real_storm_is_ranked_by_risk_and_each_reason_says_what_would_overload(faultcast, monkeypatch):
    wired.solve_in_threads(monkeypatch)
    files = {"--grid": "circuits.geojson", "--network": "network-stressed.xiidm", "--lightning": "strokes-2023.csv"}
    inputs = [part for option, name in files.items() for part in (option, data_file(f"portugal/{name}"))]
    outcome = faultcast("assess", *inputs, "--at", "2023-09-09T01:30Z", "--format", "json")
    assessment = json.loads(outcome.out)
    ranked = assessment["contingencies"]
    risks = [each["risk"] for each in ranked]

    assert (outcome.status, assessment["network"]["unmapped"]) == (0, [])
    assert risks == sorted(risks, reverse=True)
    assert risks == pytest.approx([each["probability"] * each["severity"]["overall"] for each in ranked], rel=1e-4)
    assert ranked[0] is not max(ranked, key=lambda each: each["probability"])
    assert 0 < assessment["system"]["risk_outside_list"] < assessment["system"]["risk"]
    for name, watched in (("L201", "L280"), ("L207+L208", "L209")):
        contingency = wired.by_id(ranked)[name]
        loading = loading_after(contingency["elements"], watched)
        assert loading > 1
        assert contingency in ranked[:20]
        assert f"If it trips: {watched} (" in contingency["reason"]
        assert f"at {loading:.0%} of its rating" in contingency["reason"]
    for each in ranked:
        scored = {impact for impact, score in each["severity"].items() if score} - {"overall"}
        assert scored <= each["worst_findings"].keys()
    assert wired.by_id(ranked)["L208+L209"]["worst_findings"]["overload"].startswith("L207 (Oleiros - Pedralva) at ")
