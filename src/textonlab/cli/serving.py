"""Commands: serve."""

import signal
import sys
from typing import TYPE_CHECKING, Annotated

import typer

from textonlab.cli.output import StudyFolder, tell

if TYPE_CHECKING:
    from textonlab.experiment.site.server import Addresses

commands = typer.Typer()


@commands.command()
def serve(
    study: StudyFolder,
    host: Annotated[str, typer.Option(help="The address to listen on; 0.0.0.0 lets other computers in.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(help="The port to listen on; 0 takes any that is free.")] = 8000,
    prefix: Annotated[str, typer.Option(metavar="PATH", help="Serve under this path, such as /textures.")] = "",
    trust_proxy: Annotated[
        str | None, typer.Option(metavar="IP", help="Believe the X-Forwarded-For header of the proxy at this address.")
    ] = None,
) -> None:
    """Run the study's web site until interrupted."""
    from textonlab.experiment.site import server
    from textonlab.experiment.study import Study

    # A service manager stops a server with SIGTERM, which should close the database as Ctrl+C does.
    before = signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    try:
        server.serve(Study.open(study), host, port, prefix=prefix, trusted_proxy=trust_proxy, ready=print_addresses)
    finally:
        signal.signal(signal.SIGTERM, before)


def print_addresses(addresses: "Addresses") -> None:
    print(f"Observers:  {addresses.observers}")
    print(f"Preview:    {addresses.preview}")
    print(f"Dashboard:  {addresses.dashboard}", flush=True)
    tell("The preview stores nothing. Keep the dashboard's address to yourself. Press Ctrl+C to stop.")
