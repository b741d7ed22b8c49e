"""The [algorithms.NAME] tables of study.toml."""

from typing import Any

from textonlab.experiment.settings.section import Section


class AlgorithmSettings(Section):
    """One algorithm under study. The table's name is its name in the results."""

    method: str | None = None
    """A built-in or installed algorithm, if the table's name is not already one."""
    options: dict[str, Any] = {}
    """The algorithm's options; `textonlab algorithms NAME` lists them."""
    sizes: tuple[int, ...] | None = None
    """Sample sizes in pixels for this algorithm alone."""
