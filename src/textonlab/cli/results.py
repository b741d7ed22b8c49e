"""Commands: analyse and plan."""

import typer

commands = typer.Typer()
