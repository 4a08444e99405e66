"""gpiozero's real lgpio pins, on a stand-in for the lgpio module with a Pi's chips."""

import sys
from unittest.mock import MagicMock

import pytest
from gpiozero.pins.local import LocalPiFactory

from vigil.doctor.box import check_gpio
from vigil.doctor.result import Outcome
from vigil_device import lamps_off
from vigil_device.panel import BUTTON_GPIO, LAMP_GPIO, Panel

PI_5_OTHERS = ["gpio-brcmstb@107d508500", "gpio-brcmstb@107d517c00"]


@pytest.fixture
def pi(monkeypatch):
    def with_chips(chips):
        lgpio = MagicMock(error=LookupError)
        lgpio.gpiochip_open.side_effect = lambda number: chips[number] and number
        lgpio.gpio_get_chip_info.side_effect = lambda handle: [0, 54, f"gpiochip{handle}", chips[handle]]
        lgpio.gpio_get_mode.return_value = lgpio.gpio_read.return_value = 0

        def claim(handle, gpio, *_):
            claimed.add((handle, gpio))
            modes[gpio] = 0

        claimed, modes = set(), {}
        lgpio.gpio_claim_input.side_effect = claim
        lgpio.gpio_claim_output.side_effect = lambda handle, gpio, *_: modes.update({gpio: 2})
        lgpio.gpio_get_mode.side_effect = lambda handle, gpio: modes[gpio] | 32 * (gpio == BUTTON_GPIO)
        monkeypatch.setitem(sys.modules, "lgpio", lgpio)
        return claimed

    monkeypatch.setenv("GPIOZERO_PIN_FACTORY", "lgpio")
    monkeypatch.setattr(LocalPiFactory, "_get_revision", lambda _: 0xD04170)
    yield with_chips
    sys.modules.pop("gpiozero.pins.lgpio", None)


@pytest.mark.parametrize(
    ("chips", "header"),
    [
        ({0: "pinctrl-bcm2711", 1: "raspberrypi-exp-gpio"}, 0),
        ({**dict(enumerate(PI_5_OTHERS)), 4: "pinctrl-rp1"}, 4),
        ({**dict(enumerate(PI_5_OTHERS, 11)), 15: "pinctrl-rp1"}, 15),
    ],
)
def test_lamps_button_darkening_and_doctor_all_use_the_headers_chip(pi, chips, header):
    claimed = pi(chips)
    lamps = {(header, gpio) for gpio in LAMP_GPIO.values()}
    with Panel(on_press=list, on_hold=list):
        assert claimed == lamps | {(header, BUTTON_GPIO)}
    claimed.clear()
    assert (lamps_off.main(), claimed) == (0, lamps)
    claimed.clear()
    assert check_gpio(0).outcome is Outcome.OK
    assert claimed >= lamps


def test_no_other_chips_pins_are_ever_driven(pi):
    claimed = pi(dict(enumerate(PI_5_OTHERS)))
    assert PI_5_OTHERS[0] in check_gpio(0).detail
    assert not claimed
