"""Commands: fit and score."""

import typer

commands = typer.Typer()
