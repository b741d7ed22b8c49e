"""Commands: size, synth and algorithms."""

import typer

commands = typer.Typer()
