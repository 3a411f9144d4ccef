"""The compose file, as Compose itself reads it."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.deploy.files import DEPLOY, passes, read_yaml, run

PASSWORDS = {"DATABASE_PASSWORD": "for-the-store", "GRAFANA_PASSWORD": "for-grafana"}


@pytest.fixture(scope="module")
def config():
    plugin = (
        shutil.which("docker") and not subprocess.run(["docker", "compose", "version"], capture_output=True).returncode
    )
    program = ("docker", "compose") if plugin else ("docker-compose",)
    return *program, "--file", DEPLOY / "compose.yaml", "--env-file", os.devnull, "config"


@pytest.fixture(scope="module")
def services(config):
    return json.loads(passes(*config, "--format", "json", **PASSWORDS).stdout)["services"]


@pytest.mark.parametrize("name", PASSWORDS)
def test_no_password_has_a_default(config, name):
    outcome = run(*config, "--quiet", **PASSWORDS | {name: ""})
    assert (outcome.returncode != 0, f"Put {name} in deploy/.env" in outcome.stderr) == (True, True)


def test_ports_are_on_loopback_and_what_is_mounted_exists_and_is_read_only(services):
    assert {port["host_ip"] for each in services.values() for port in each.get("ports", ())} == {"127.0.0.1"}
    mounts = [mount for each in services.values() for mount in each["volumes"] if mount["type"] == "bind"]
    assert {(Path(mount["source"]).is_dir(), mount["read_only"]) for mount in mounts} == {(True, True)}


def test_prometheus_scrapes_each_faultcast_container_on_its_port_with_the_mounted_token(services):
    serving, ingesting = read_yaml("prometheus/prometheus.yml")["scrape_configs"]
    replicas = {name: each for name, each in services.items() if each.get("command") == ["serve"]}
    assert serving["static_configs"][0]["targets"] == [
        f"{name}:{each['ports'][0]['target']}" for name, each in replicas.items()
    ]
    (workers,) = ingesting["dns_sd_configs"]
    assert services[workers["names"][0]]["command"] == ["ingest", "--metrics-port", str(workers["port"])]
    (token,) = services["prometheus"]["secrets"]
    assert serving["authorization"]["credentials_file"] == f"/run/secrets/{token['source']}"
