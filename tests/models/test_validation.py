import dataclasses
import sys
from functools import partial

import numpy as np

from vigil.findings import Finding
from vigil.simulation import Patient, Scenario
from vigil_models.validation import __main__ as command
from vigil_models.validation import cases, plan
from vigil_models.validation.material import scaled_to
from vigil_models.validation.runs import run_both


def test_scaling_goes_by_the_pass_band_and_not_by_mains_or_offset():
    time = np.arange(5000) / 250
    eeg = np.array([20 * np.sin(2 * np.pi * 7 * time)])
    spoilt = eeg + 5000 + 3000 * np.sin(2 * np.pi * 50 * time)
    np.testing.assert_allclose(scaled_to(spoilt, 5), spoilt / 8, rtol=0.02)


def test_a_run_gives_when_the_clock_started_and_restarted():
    for run in run_both(partial(cases.burst, 1, 20.2)):
        assert (run.first_s(Finding.QUIET), run.restarts_s) == (10, [20])
        assert run.ever_quiet
    assert not any(run.ever_quiet for run in run_both(lambda: Patient(Scenario.ACTIVITY).read(3000)))


def test_a_missed_check_is_counted_named_and_fails_the_command(shared_data, monkeypatch, capsys):
    (zeros,) = (
        g for g in plan.groups(shared_data, command.split_patients(shared_data), 2) if g.title == "All zero"
    )
    wrong = dataclasses.replace(zeros, title="Silence", cases=[partial(cases.silence, 1, 12)])
    monkeypatch.setattr(plan, "groups", lambda *_: [zeros, wrong])
    monkeypatch.setattr(plan, "teaching", lambda _: (zeros.cases, wrong.cases))
    monkeypatch.setattr(command, "_run_all", lambda lists: [[*map(run_both, each)] for each in lists])
    monkeypatch.setattr(sys, "argv", ["validate", str(shared_data), "--part", "simulated"])
    assert command.main() == 1
    out, err = capsys.readouterr()
    assert "| All zero | never `quiet`, names `flat` | 1/1 (3-100%) | 1/1 (3-100%) |" in out
    assert "| Silence | never `quiet`, names `flat` | 0/1 (0-98%) | 0/1 (0-98%) |" in out
    assert err.startswith("Missed: Silence")


def test_discharges_that_fall_on_the_first_qrs_complexes_are_never_quiet():
    # They keep step for 16 s, and differ from the template no more than a changed QRS may.
    assert not any(each.ever_quiet for each in run_both(lambda: cases.discharges(1434, 22)))
