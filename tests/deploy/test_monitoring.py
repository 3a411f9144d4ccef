"""Prometheus's and Grafana's files, through promtool."""

import yaml

from tests.deploy.files import DEPLOY, dashboard_queries, panels, passes, read_yaml, rules

PROMETHEUS = DEPLOY / "prometheus"


def test_promtool_accepts_the_scrape_settings_and_the_rules():
    passes("promtool", "check", "config", "--syntax-only", PROMETHEUS / "prometheus.yml")
    passes("promtool", "check", "rules", PROMETHEUS / "rules.yml")


def test_the_rules_pass_their_tests_in_which_each_alert_both_fires_and_does_not():
    passes("promtool", "test", "rules", PROMETHEUS / "rules.test.yml")
    checks = [check for test in read_yaml("prometheus/rules.test.yml")["tests"] for check in test["alert_rule_test"]]
    tested = {(check["alertname"], bool(check["exp_alerts"])) for check in checks}
    assert tested == {(rule["alert"], fires) for rule in rules() for fires in (True, False)}


def test_every_query_of_the_dashboard_is_promql(tmp_path):
    recorded = [{"record": f"query{number}", "expr": query} for number, query in enumerate(dashboard_queries())]
    (tmp_path / "queries.yml").write_text(yaml.safe_dump({"groups": [{"name": "dashboard", "rules": recorded}]}))
    assert f"{len(recorded)} rules found" in passes("promtool", "check", "rules", tmp_path / "queries.yml").stdout


def test_every_panel_reads_the_provisioned_data_source():
    (source,) = read_yaml("grafana/provisioning/datasources/prometheus.yml")["datasources"]
    assert {panel["datasource"]["uid"] for panel in panels()} == {source["uid"]}
