import threading
from dataclasses import replace

import numpy as np
import pytest

from curbtime.engine.studies.batch import Batch
from curbtime.engine.studies.executor import LocalExecutor
from curbtime.engine.studies.result import CONSTANT, TIMED
from curbtime.engine.studies.settings import StudySettings
from curbtime.errors import CancelledError, InputError
from curbtime.io.whatif.instances import study_instance
from curbtime.io.whatif.journal import FileJournal
from tests.engine.studies.rings import ring

SETTINGS = StudySettings(sigmas=(0.0, 0.6), scenarios=4, iterations=120, uniform=True)


def run(settings=SETTINGS, workers=1, instance=None, **hooks):
    batch = Batch(LocalExecutor(workers), **hooks)
    return study_instance(instance or ring(), settings, batch), batch


@pytest.fixture(scope="module")
def found():
    return run()[0]


def test_timing_pays_and_so_does_knowing_the_speeds(found):
    exact, wild = found.levels
    assert exact.time_dependent_gap_pct == pytest.approx(0, abs=1e-6)
    assert exact.saved == pytest.approx(found.saved)
    assert exact.constant_speed_gap_pct == pytest.approx(100 * exact.saved / exact.time_dependent_total)
    assert exact.constant_speed_gap_pct > 1
    assert wild.time_dependent_gap_pct > 1
    for plan in found.result.plans.values():
        assert (plan.in_order <= plan.as_printed + 1e-9).all()


def test_the_chance_of_overtime_counts_late_scenarios():
    study, _ = run(replace(SETTINGS, quick=True, scenarios=20, sigmas=(0.6,)), instance=ring(end=90.0))
    assert study.levels[0].time_dependent_gap_pct is None
    for kind in (TIMED, CONSTANT):
        late = (study.result.plans[kind].as_printed[0] > 90).sum(axis=0)[np.argsort(study.numbers[kind])]
        assert [risk.overtime_chance_pct for risk in study.risks_of(kind, 0.6)] == pytest.approx(5 * late)
    assert any(0 < risk.overtime_chance_pct < 100 for risk in study.risks)


def test_the_number_of_workers_changes_nothing(found):
    other = run(workers=3)[0]
    assert (other.levels, other.risks) == (found.levels, found.risks)


def test_an_interrupted_study_resumes_even_from_a_torn_journal(found, tmp_path):
    path, cancel = tmp_path / "journal", threading.Event()

    def stop_among_the_scenarios(fraction, text):
        if path.read_bytes().count(b"\n") >= 6:
            cancel.set()

    with pytest.raises(CancelledError):
        run(journal=FileJournal(path), on_progress=stop_among_the_scenarios, cancel=cancel)
    kept = path.read_bytes().count(b"\n") - 1
    path.write_bytes(path.read_bytes()[:-9])
    study, batch = run(journal=FileJournal(path))
    assert batch.resumed == kept
    assert (study.levels, study.risks) == (found.levels, found.risks)
    assert run(replace(SETTINGS, scenarios=5), journal=FileJournal(path))[1].resumed == 11
    assert run(instance=ring(seed=1), journal=FileJournal(path))[1].resumed == 0


@pytest.mark.parametrize(
    "wrong", [{"sigmas": ()}, {"sigmas": (1.0,)}, {"scenarios": 0}, {"correlation": 2}, {"time_limit_s": float("nan")}]
)
def test_senseless_settings_are_refused(wrong):
    with pytest.raises(InputError):
        StudySettings(**wrong)
