"""Commands: status, simulate, export and backup."""

import typer

commands = typer.Typer()
