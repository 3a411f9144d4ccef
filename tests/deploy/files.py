"""The files under deploy/, and the programs that check them."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import yaml

from tests.shared_data import missing

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"


def read_yaml(relative):
    return yaml.safe_load((DEPLOY / relative).read_text())


def rules():
    return [rule for group in read_yaml("prometheus/rules.yml")["groups"] for rule in group["rules"]]


def panels():
    return json.loads((DEPLOY / "grafana/dashboards/faultcast.json").read_text())["panels"]


def dashboard_queries():
    return [target["expr"] for panel in panels() for target in panel["targets"]]


def run(program, *arguments, **variables):
    if not shutil.which(program):
        missing(f"{program} is not installed")
    return subprocess.run([program, *arguments], capture_output=True, text=True, env=os.environ | variables)


def passes(program, *arguments, **variables):
    outcome = run(program, *arguments, **variables)
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
    return outcome
