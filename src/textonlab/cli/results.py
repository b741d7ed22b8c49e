"""Commands: analyse."""

import typer

commands = typer.Typer()
