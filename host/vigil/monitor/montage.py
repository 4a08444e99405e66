"""From the settings' board and montage to an amplifier and its layout."""

import os
from collections.abc import Sequence

from vigil.errors import VigilError
from vigil.findings import Cause
from vigil.settings import Settings
from vigil.signals import ARTEFACT_LEAD, Channel, Conditions, Kind, Layout
from vigil_device.amplifier import Amplifier, Input, Reading
from vigil_device.cyton import Cyton

_INPUTS = {"": Input.UNUSED, "ECG": Input.ECG, ARTEFACT_LEAD: Input.ARTEFACT}


def inputs_of(montage: Sequence[str]) -> list[Input]:
    return [_INPUTS.get(name, Input.EEG) for name in montage]


def layout_of(montage: Sequence[str], amplifier: Amplifier, *, unit_known: bool) -> Layout:
    channels = (
        Channel(name, Kind(_INPUTS[name]), full_scale_uv=amplifier.full_scale_uv)
        if name in _INPUTS
        else Channel(name, Kind.EEG, name, full_scale_uv=amplifier.full_scale_uv)
        for name in montage
        if name
    )
    return Layout(tuple(channels), amplifier.sample_rate_hz, unit_known)


def conditions_of(reading: Reading) -> Conditions:
    checkup, fault = reading.checkup, None
    if reading.fault:
        fault = Cause(reading.fault)
    elif checkup.skipped:
        fault = Cause.UNTESTED
    elif reading.unconfirmed:
        fault = Cause.UNCONFIRMED
    return Conditions(
        fault,
        checkup.impedances_ohm,
        checkup.noise_uv,
        radio_channel=reading.radio_channel,
        impedance_floor_ohm=checkup.impedance_floor_ohm,
        calibrated_on=checkup.calibrated_on,
    )


def source_of(settings: Settings) -> str:
    """The amplifier, in words for a recording's header."""
    return "Cyton" if settings.board == "cyton" else f"{settings.board} (BrainFlow)"


def open_amplifier(settings: Settings) -> Amplifier:
    """The amplifier that the settings name. It first touches the hardware when it is read."""
    inputs = inputs_of(settings.montage)
    if settings.board == "cyton":
        return Cyton(inputs, settings.serial_port)
    try:
        from vigil_device.brainflow_board import BrainFlowBoard

        return BrainFlowBoard(settings.board, inputs, settings.serial_port)
    except ValueError as error:
        raise VigilError(f"settings: {error}") from error
    except (ImportError, OSError) as error:
        raise VigilError(
            f"the board {settings.board!r} needs BrainFlow, which does not load ({error}); "
            "install vigil-eeg[brainflow], or on ARM build it from source"
        ) from error


def stand_in(settings: Settings) -> str | None:
    """Words for a board that cannot be a real one, so that its signal never passes for a patient's."""
    if settings.board.lower().startswith("synthetic"):
        return "BrainFlow's synthetic board"
    device = settings.serial_port and os.path.realpath(settings.serial_port)
    if device and (device.startswith("/dev/pts/") or not device.startswith("/dev/")):
        return "an emulated board on a pseudo-terminal"
    return None
