"""The lamps and the button, through gpiozero."""

import os
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from vigil_device.gpio_chip import header_pins
from vigil_device.lamps import Lamp

# BCM numbers. GPIO 9 to 27 are pulled low from reset, so no lamp glows before the monitor runs.
LAMP_GPIO = {
    Lamp.RUNNING: 23,
    Lamp.ACTIVITY: 24,
    Lamp.UNSURE: 25,
    Lamp.QUIET: 12,
    Lamp.REVIEW: 16,
    Lamp.CHECK: 20,
}
BUTTON_GPIO = 21

LAMP_TEST_S = 2.0
BLINK_S = 0.5
BLINK_EVERY_S = 3.0  # slower than any alarm light, which flashes at 0.4 Hz or more
ACKNOWLEDGE_S = 2.0
HOLD_S = 3.0
STALE_S = 2.5
GUARD_EVERY_S = 0.25

BOARD_MODEL = Path("/proc/device-tree/model")


def has_gpio() -> bool:
    """True on a Raspberry Pi, and wherever the user has named a pin factory for gpiozero."""
    if os.environ.get("GPIOZERO_PIN_FACTORY"):
        return True
    return BOARD_MODEL.exists() and BOARD_MODEL.read_bytes().startswith(b"Raspberry Pi")


class Panel:
    """Shows what the processing loop last gave, and only while the loop goes on giving it.

    `on_press` is called from gpiozero's thread, and `on_hold` from `show`.
    """

    def __init__(
        self,
        *,
        on_press: Callable[[], object],
        on_hold: Callable[[], object],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        from gpiozero import LED, Button

        self._on_press, self._on_hold, self._clock = on_press, on_hold, clock
        self._lock = threading.Lock()
        self._shown_s = clock()
        self._started_s: float | None = None
        self._pressed_s: float | None = None
        self._acknowledged_until_s = -float("inf")
        self._lit: frozenset[Lamp] = frozenset()
        with ExitStack() as stack:
            pins = stack.enter_context(header_pins())
            self._leds = {
                lamp: stack.enter_context(LED(gpio, pin_factory=pins)) for lamp, gpio in LAMP_GPIO.items()
            }
            for led in self._leds.values():
                stack.callback(led.off)  # a released pin may keep its level
            self._button = stack.enter_context(Button(BUTTON_GPIO, bounce_time=0.03, pin_factory=pins))
            self._button.when_pressed = self._pressed
            self._button.when_released = self._released
            closing = threading.Event()
            guard = threading.Thread(target=self._guard, args=(closing,), name="lamp guard", daemon=True)
            guard.start()
            stack.callback(guard.join)
            stack.callback(closing.set)
            self._resources = stack.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def show(self, lamps: frozenset[Lamp]) -> None:
        """Call several times a second. The calls also drive the lamp test, the sign of life and the hold."""
        with self._lock:
            now_s = self._shown_s = self._clock()
            if self._started_s is None:
                self._started_s = now_s
            age_s = now_s - self._started_s
            if age_s < LAMP_TEST_S:
                lamps = frozenset(Lamp)
            elif age_s % BLINK_EVERY_S < BLINK_S or now_s < self._acknowledged_until_s:
                lamps |= {Lamp.RUNNING}
            self._light(lamps)
            held = self._pressed_s is not None and now_s - self._pressed_s >= HOLD_S
            if held:
                self._pressed_s = None
        if held:
            self._on_hold()

    def _guard(self, closing: threading.Event) -> None:
        """Withdraw the finding as soon as the loop hangs, well before the watchdog ends the process."""
        while not closing.wait(GUARD_EVERY_S):
            with self._lock:
                if self._clock() - self._shown_s >= STALE_S:
                    self._light(frozenset({Lamp.CHECK}))

    def _light(self, lamps: frozenset[Lamp]) -> None:
        # Off before on, so that two findings are never lit together.
        for lamp in self._lit - lamps:
            self._leds[lamp].off()
        for lamp in lamps - self._lit:
            self._leds[lamp].on()
        self._lit = lamps

    def _pressed(self) -> None:
        with self._lock:
            self._pressed_s = self._clock()

    def _released(self) -> None:
        with self._lock:
            pressed_s, self._pressed_s = self._pressed_s, None
            if pressed_s is None:  # the end of a hold, or a button that was down at power-on
                return
            self._acknowledged_until_s = self._clock() + ACKNOWLEDGE_S
        self._on_press()
