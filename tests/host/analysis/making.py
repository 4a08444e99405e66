"""Signals for the tests of the analysis, and a short way to run them."""

import numpy as np

from vigil.analysis import Analyzer, Criteria, Scores
from vigil.settings import DEFAULT_MONTAGE
from vigil.signals import Block, Conditions
from vigil.simulation import Patient, Scenario, Ward, layout

RATE = 250
GOOD_CONTACTS = Conditions(impedances_ohm=(3000.0,) * 6 + (None,))


class FixedScore:
    """A model that always says the same, so that a test shows what the rules do on their own."""

    context_s = 8
    threshold = 0.5

    def __init__(self, value=0.0):
        self.value = value

    def score(self, features, channels):
        return Scores(self.value)


NOTHING_KNOWN, SAYS_SILENT = Conditions(), FixedScore()


def analyse(signal, *, its_layout=None, conditions=NOTHING_KNOWN, scorer=SAYS_SILENT, **criteria):
    analyzer = Analyzer(its_layout or layout(DEFAULT_MONTAGE[: len(signal)]), Criteria(**criteria), scorer)
    return analyzer.feed(Block(signal, conditions)) + analyzer.finish()


def silence(seconds, *, seed=0, **ward):
    return Ward(**ward).signal(seed=seed).read(seconds * RATE)


def activity(seconds, *, seed=0, **ward):
    return Patient(Scenario.ACTIVITY, seed=seed, ward=Ward(**ward)).read(seconds * RATE)


def heart_on_the_reference(seconds, size_uv, **ward):
    """Mostly the same on every channel, so that any widespread wave has the heart's field."""
    signal = silence(seconds, heartbeat_uv=1e-6, **ward)
    heart = silence(seconds, heartbeat_uv=size_uv, noise_uv=0, mains_uv=0, **ward)[:6]
    signal[:6] += heart[np.ptp(heart, axis=1).argmax()] + 0.15 * heart
    return signal


def times(signal):
    return np.arange(signal.shape[1]) / RATE


def add_burst(signal, row, at_s, *, span_uv=10.0, hz=10.0, length_s=0.5):
    count, start = round(length_s * RATE), round(at_s * RATE)
    wave = np.sin(2 * np.pi * hz * np.arange(count) / RATE) * np.hanning(count)
    signal[row, start : start + count] += span_uv * wave / np.ptp(wave)
    return signal


def gaussian(signal, at_s, width_s):
    return np.exp(-0.5 * ((times(signal) - at_s) / width_s) ** 2)


def sharp_wave(signal, at_s, span_uv):
    wave = 0.4 * gaussian(signal, at_s + 0.07, 0.03) - gaussian(signal, at_s, 0.025)
    return span_uv * wave / np.ptp(wave)


def restarts(signal):
    return [second.index for second in analyse(signal) if second.verdict.restarted]


def findings(seconds):
    return {str(second.verdict.finding) for second in seconds}


def outcome(second):
    return second.verdict.finding, second.verdict.cause


def cleaned(seconds):
    return np.hstack([second.traces.cleaned_uv for second in seconds])


def rms(x):
    return np.sqrt(np.nanmean(x**2, axis=-1))
