"""The researcher's dashboard."""

from flask import Blueprint

from textonlab.experiment.sessions import Sessions
from textonlab.experiment.study import Study


def blueprint(study: Study, sessions: Sessions) -> Blueprint:
    return Blueprint("dashboard", __name__)
