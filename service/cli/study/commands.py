"""The `faultcast study` group of commands."""

import typer

from service.cli.study.backflash import backflash
from service.cli.study.clearance import clearance
from service.cli.study.induced import induced
from service.cli.study.tall_structure import tall_structure

app = typer.Typer(help="Engineering studies of lines, towers and air gaps.", no_args_is_help=True)
app.command()(backflash)
app.command()(induced)
app.command()(tall_structure)
app.command()(clearance)
