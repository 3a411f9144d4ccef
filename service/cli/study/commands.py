"""The `faultcast study` group of commands."""

import typer

from service.cli.study.backflash import backflash

app = typer.Typer(help="Engineering studies of lines, towers and air gaps.", no_args_is_help=True)
app.command()(backflash)
