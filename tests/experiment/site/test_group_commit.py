import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.experiment.blank import attentive, blank_study
from tests.experiment.site.studies import stored_answers
from textonlab.experiment.sessions import NotYoursError, Sessions
from textonlab.experiment.site.group_commit import GroupCommit


@pytest.mark.parametrize("intruders", [0, 1])
def test_a_crowd_shares_a_commit_and_one_bad_answer_costs_the_others_nothing(tmp_path, database_address, intruders):
    study = blank_study(tmp_path, database=database_address)
    with study.open_database() as database, ThreadPoolExecutor(6) as crowd:
        sessions = Sessions(study.settings, study.read_manifest, database)
        tokens = [sessions.join() for _ in range(5)]
        sent = [(token, [attentive(sessions.progress(token).waiting[0])]) for token in tokens]
        sent += [(tokens[0], [attentive(sessions.progress(tokens[1]).waiting[1])])] * intruders
        commits, sizes, commit = GroupCommit(sessions), [], sessions.answer_together
        busy, free = threading.Event(), threading.Event()

        def commit_slowly(answers):
            sizes.append(len(answers))
            busy.set()
            free.wait()
            commit(answers)

        sessions.answer_together = commit_slowly
        outcomes = [crowd.submit(commits.answer, *sent[0])]
        busy.wait()
        outcomes += [crowd.submit(commits.answer, *message) for message in sent[1:]]
        while commits._open is None or len(commits._open.answers) < len(sent) - 1:
            time.sleep(0.01)
        acknowledged_early = any(outcome.done() for outcome in outcomes)
        free.set()

        assert [type(outcome.exception()) for outcome in outcomes] == [type(None)] * 5 + [NotYoursError] * intruders
        assert not acknowledged_early
        assert sizes == [1, 4 + intruders] + [1] * 5 * intruders
        assert [row.key for row in stored_answers(database)] == [answers[0].key for _, answers in sent[:5]]
