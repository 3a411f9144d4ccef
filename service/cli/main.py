"""The `faultcast` command: its subcommands, and what becomes of an error."""

import importlib
import logging
import os
import sys
from importlib.metadata import version
from typing import Annotated

import typer

from riskmodels.errors import InputError
from service.cli.terminal import plain
from service.severity.worker import WorkerError

# Subcommand → its module in this package, and the function or group there.
_COMMANDS = {
    "demo": ("demo", "demo"),
    "serve": ("serve", "serve"),
    "assess": ("assess", "assess"),
    "replay": ("replay", "replay"),
    "export": ("export", "export"),
    "what-if": ("what_if", "what_if"),
    "grid": ("grid", "grid"),
    "calibrate": ("calibrate", "calibrate"),
    "correlate": ("correlate", "correlate"),
    "ingest": ("ingest", "ingest"),
    "access": ("access", "app"),
    "store": ("store", "app"),
    "tables": ("tables", "tables"),
    "fit-nowcast": ("fit_nowcast", "fit_nowcast"),
    "fit-fire": ("fit_fire", "fit_fire"),
    "study": ("study.commands", "app"),
}


def build_app(wanted: str | None = None) -> typer.Typer:
    """Assemble the command. Given a subcommand's name, load that one alone, so that it starts sooner."""
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    app.callback()(_faultcast)
    for name in [wanted] if wanted in _COMMANDS else _COMMANDS:
        module, attribute = _COMMANDS[name]
        command = getattr(importlib.import_module(f"service.cli.{module}"), attribute)
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name)(command)
    return app


def main(arguments: list[str] | None = None) -> None:
    """Run the command. A user's mistake ends in a message and exit status 2."""
    arguments = sys.argv[1:] if arguments is None else arguments
    handler = logging.StreamHandler()
    handler.setFormatter(_PlainFormatter())
    logging.basicConfig(handlers=[handler], level=logging.WARNING, force=True)
    for stream in (sys.stdout, sys.stderr):
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
    try:
        build_app(arguments[0] if arguments else None)(arguments, prog_name="faultcast")
    except InputError as error:
        sys.stderr.write(plain(str(error)) + "\n")
        sys.exit(2)
    except WorkerError as error:
        sys.stderr.write(plain(str(error)) + "\n")
        sys.exit(1)
    except BrokenPipeError:
        # The reader has seen enough. Python would complain again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


class _PlainFormatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return f"{record.levelname.lower()}: {plain(super().format(record))}"


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"faultcast {version('faultcast')}")
        raise typer.Exit


def _faultcast(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Next-hour lightning and forest-fire risk of overhead lines, for transmission control rooms."""
