"""Commands: new and build."""

import typer

commands = typer.Typer()
