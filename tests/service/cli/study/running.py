"""Runs the `faultcast` command inside the test's process."""

import io
import json
import logging
import shlex
from contextlib import redirect_stderr, redirect_stdout
from typing import NamedTuple
from unittest import mock

import pytest

from service.cli.main import main


class Run(NamedTuple):
    status: int
    out: str
    err: str


def run(command):
    with (
        redirect_stdout(io.StringIO()) as out,
        redirect_stderr(io.StringIO()) as err,
        mock.patch.object(logging.root, "handlers", []),
        pytest.raises(SystemExit) as end,
    ):
        main(shlex.split(command))
    return Run(end.value.code, out.getvalue(), err.getvalue())


def document(command):
    result = run(f"{command} --format json")
    assert result.status == 0, result.err
    return json.loads(result.out)
