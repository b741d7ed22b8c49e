"""Command: demo."""

from pathlib import Path
from typing import Annotated

import typer

from textonlab.cli.output import JsonFlag, print_json, progress_bar, tell
from textonlab.cli.serving import serve
from textonlab.errors import InputError

commands = typer.Typer()

_USUAL_PORT = 8000


@commands.command()
def demo(
    folder: Annotated[Path, typer.Option("--dir", metavar="DIR", help="Where to make it.")] = Path("textonlab-demo"),
    no_serve: Annotated[bool, typer.Option("--no-serve", help="Stop once the report is written.")] = False,
    port: Annotated[int | None, typer.Option(help="Default: 8000, or any free port if that is taken.")] = None,
    as_json: JsonFlag = False,
) -> None:
    """Build a small study, write an example report from simulated observers, and serve the study."""
    from textonlab.experiment.demo import make_demo

    tell("Building a study of brick, grass and gravel. The first run also compiles the algorithms.")
    with progress_bar("Making stimuli") as progress:
        study, analysis = make_demo(folder, progress)
    if as_json:
        print_json({"study": study.folder, "report": analysis.report, "simulated": True})
        return
    quoted = f'"{folder}"' if " " in str(folder) else folder
    print(f"Example report, from simulated observers and not from people:\n  {analysis.report.as_uri()}")
    print(f"After taking part, see your own answers with:\n  textonlab analyse {quoted}")
    if no_serve:
        print(f"To take part, run this and open http://127.0.0.1:{port or _USUAL_PORT}/\n  textonlab serve {quoted}")
    else:
        print("To take part, open the observers' address:")
        serve(study.folder, port=_free_port() if port is None else port)


def _free_port() -> int:
    from textonlab.experiment.site.server import DEFAULT_HOST, listen

    try:
        listen(DEFAULT_HOST, _USUAL_PORT).close()
    except InputError:
        return 0
    return _USUAL_PORT
