"""Run by systemd after the monitor has ended, since a killed process leaves its pins as they were."""

from vigil_device.gpio_chip import header_pins
from vigil_device.panel import LAMP_GPIO, has_gpio


def main() -> int:
    """Darken every lamp that can be reached; one pin that fails must not leave the others lit."""
    if not has_gpio():
        return 0
    from gpiozero import LED

    status = 0
    with header_pins() as pins:
        for lamp, gpio in LAMP_GPIO.items():
            try:
                LED(gpio, initial_value=False, pin_factory=pins).close()
            except Exception as error:
                print(f"Cannot darken the {lamp} lamp on GPIO {gpio}: {error}")
                status = 1
    return status


if __name__ == "__main__":
    raise SystemExit(main())
