"""Reading study.toml."""

import tomllib
from pathlib import Path

from textonlab.experiment.settings.study import Settings


def read_settings(path: Path) -> Settings:
    """Read and check a study.toml."""
    return Settings.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
