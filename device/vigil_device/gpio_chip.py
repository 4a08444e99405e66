"""Finds the GPIO chip of the Pi's pin header. Kernels differ: on a Pi 5 its number has been 4, 0 and 15."""

import importlib.util
import os
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")  # Pi 5, Pi 4, and earlier ones

_CHIP_NUMBERS = range(64)


def header_chip() -> int:
    """The number of the header's chip. OSError if there is none: another chip's pins must never be driven."""
    import lgpio

    labels = []
    for number in _CHIP_NUMBERS:
        try:
            handle = lgpio.gpiochip_open(number)
        except lgpio.error:
            continue
        try:
            _status, _lines, _name, label = lgpio.gpio_get_chip_info(handle)
        finally:
            lgpio.gpiochip_close(handle)
        if label in HEADER_LABELS:
            return number
        labels.append(label)
    raise OSError(
        f"no GPIO chip is labelled as the pin header; those that open: {', '.join(labels) or 'none'}"
    )


@contextmanager
def header_pins() -> Iterator[Any]:
    """A pin factory for gpiozero; or None, for its own choice, where lgpio is absent or another is named."""
    named = os.environ.get("GPIOZERO_PIN_FACTORY", "").lower()
    if named == "lgpio" or (not named and ("lgpio" in sys.modules or importlib.util.find_spec("lgpio"))):
        from gpiozero.pins.lgpio import LGPIOFactory

        with closing(LGPIOFactory(chip=header_chip())) as factory:
            yield factory
    else:
        yield None
