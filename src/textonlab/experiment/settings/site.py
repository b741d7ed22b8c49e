"""The tables of study.toml that say what observers meet on the site."""

from pydantic import Field

from textonlab.experiment.settings.section import Section


class SessionSettings(Section):
    """One observer's sitting."""

    practice_trials: int = Field(4, ge=0, le=100)
    """Trials at the start that are stored but never analysed."""
    catch_trials: int = Field(8, ge=0, le=200)
    """Trials with an obvious answer, half of them yes, mixed in among the scored ones."""
    idle_minutes: float = Field(15, gt=0)
    """After this long without an answer, an observer's place and waiting trials are offered to others."""


class DisplaySettings(Section):
    """How large the pictures appear."""


class RecruitmentSettings(Section):
    """Where observers come from, and where they go afterwards."""

    max_observers: int | None = Field(None, ge=1)
    """Turn newcomers away once this many people have finished or are taking part."""
    closed: bool = False
    """Turn every newcomer away. Those who have begun can finish."""
