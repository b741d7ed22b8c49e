"""A results folder: whose results it holds, and replacing them with those of another analysis."""

import re
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from pydantic import BaseModel, ValidationError

from textonlab.errors import InputError
from textonlab.files import write_atomically

REPORT = "report.html"
INVENTORY = ".analysis.json"

_ALWAYS_WRITTEN = (REPORT, "thresholds.csv", "calibration.json")
_OUR_NAME = re.compile(r"(figures/)?[a-z-]+\.(csv|svg|json|html)")


class _Inventory(BaseModel):
    simulated: bool = False
    files: tuple[str, ...] = ()


def may_hold_peoples_results(folder: Path) -> bool:
    """Results are taken to be people's unless they are known to be simulated."""
    inventory = _read_inventory(folder)
    names = (*_ALWAYS_WRITTEN, "scores.csv", *inventory.files)
    return not inventory.simulated and any((folder / name).exists() for name in names)


def check_usable(folder: Path, *, simulated: bool) -> None:
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Name a folder for the results.")
    if simulated and may_hold_peoples_results(folder):
        raise InputError(
            f"{folder} may hold results from people, which simulated ones never replace. Name another folder with -o."
        )


def replace_results(folder: Path, files: Mapping[str, bytes], *, simulated: bool) -> None:
    """Remove all that the last analysis wrote, and nothing else, and then write `files`.

    In that order, a failure midway leaves some files missing but never a mixture of two analyses.
    """
    check_usable(folder, simulated=simulated)
    folder.mkdir(parents=True, exist_ok=True)
    for name in _read_inventory(folder).files:
        if _OUR_NAME.fullmatch(name):
            (folder / name).unlink(missing_ok=True)
    with suppress(OSError):
        (folder / "figures").rmdir()
    write_atomically(folder / INVENTORY, _Inventory(simulated=simulated, files=tuple(files)).model_dump_json().encode())
    for name, contents in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        write_atomically(folder / name, contents)


def _read_inventory(folder: Path) -> _Inventory:
    try:
        return _Inventory.model_validate_json((folder / INVENTORY).read_bytes())
    except (FileNotFoundError, NotADirectoryError, ValidationError):
        return _Inventory()
