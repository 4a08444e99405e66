import re
import shutil
import subprocess
import sys
from collections import defaultdict

from tests.device.programs import program
from tests.device.staging import CHECKOUT
from vigil_device.service import FEED_EVERY_S

SYSTEM = CHECKOUT / "device/system"
UNITS = ["vigil.service", "vigil-power-off.path", "vigil-power-off.service"]


def settings(name):
    values = defaultdict(list)
    for key, value in re.findall(r"^(\w+)=(.*)", (SYSTEM / name).read_text(), re.MULTILINE):
        values[key] += value.split()
    return values


SERVICE = settings("vigil.service")


def analyze(*arguments):
    command = [program("systemd-analyze", "systemd"), *arguments]
    return subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def verify(folder, extra=""):
    """`verify` wants the program to exist, so the test's Python stands in for the box's."""
    for name in UNITS:
        text = (SYSTEM / name).read_text().replace("/opt/vigil/current/bin/python", sys.executable)
        (folder / name).write_text(text.replace("[Service]", f"[Service]\n{extra}"))
    return analyze("verify", "--recursive-errors=no", *(folder / name for name in UNITS))


def test_systemd_accepts_the_units(tmp_path):
    done = verify(tmp_path)
    assert (done.returncode, done.stdout) == (0, "")


def test_systemd_accepts_the_ban_on_multicast(tmp_path):
    done = verify(tmp_path, (SYSTEM / "no-multicast.conf").read_text().partition("[Service]")[2])
    assert (done.returncode, done.stdout) == (0, "")


def test_systemd_would_refuse_a_misspelt_key(tmp_path):
    assert verify(tmp_path, "WatchdogSecs=10").returncode != 0


def test_the_service_has_an_exposure_of_3_or_better():
    done = analyze("security", "--offline=true", "--threshold=30", SYSTEM / "vigil.service")
    assert done.returncode == 0, done.stdout
    assert float(re.search(r"exposure level for vigil.service: ([\d.]+)", done.stdout)[1]) <= 3.0


def test_the_sandbox_leaves_the_dongle_the_pins_the_network_and_the_data_within_reach():
    assert {"char-ttyUSB", "char-gpiochip"} <= set(SERVICE["DeviceAllow"])
    assert "modprobe@ftdi_sio.service" in set(SERVICE["Wants"]) & set(SERVICE["After"])
    assert {"AF_UNIX", "AF_INET", "AF_INET6"} <= set(SERVICE["RestrictAddressFamilies"])
    assert f"VIGIL_DATA_DIR=/var/lib/{SERVICE['StateDirectory'][0]}" in SERVICE["Environment"]
    assert SERVICE["WorkingDirectory"] == [f"/run/{SERVICE['RuntimeDirectory'][0]}"]
    assert not any(
        SERVICE[key] for key in ("PrivateDevices", "PrivateNetwork", "IPAddressDeny", "ProcSubset")
    )


def test_the_service_runs_as_an_unprivileged_user_in_the_groups_that_it_needs(tmp_path):
    (tmp_path / "etc/sysusers.d").mkdir(parents=True)
    shutil.copy(SYSTEM / "sysusers.conf", tmp_path / "etc/sysusers.d")
    subprocess.run([program("systemd-sysusers", "systemd"), f"--root={tmp_path}"], check=True)
    (user,) = SERVICE["User"]
    assert re.search(rf"^{user}:x:[1-9]\d*:.*nologin$", (tmp_path / "etc/passwd").read_text(), re.MULTILINE)
    groups = re.findall(rf"^(\w+):.*:{user}$", (tmp_path / "etc/group").read_text(), re.MULTILINE)
    assert sorted(groups) == SERVICE["SupplementaryGroups"] == ["dialout", "gpio"]


def test_a_hung_or_dead_monitor_is_darkened_and_restarted_without_limit():
    assert (SERVICE["Type"], SERVICE["Restart"], SERVICE["StartLimitIntervalSec"]) == (
        ["notify"],
        ["always"],
        ["0"],
    )
    assert 5 * FEED_EVERY_S <= int(SERVICE["WatchdogSec"][0]) <= 10
    assert SERVICE["ExecStopPost"][-1] == "vigil_device.lamps_off"
    darken = subprocess.run(
        [sys.executable, *SERVICE["ExecStopPost"][1:]],
        env={"GPIOZERO_PIN_FACTORY": "mock"},
        capture_output=True,
    )
    assert (darken.returncode, darken.stdout, darken.stderr) == (0, b"", b"")


def test_the_file_that_the_button_leaves_is_the_one_that_powers_off():
    (request,) = settings("vigil-power-off.path")["PathExists"]
    assert f"VIGIL_POWER_OFF_FILE={request}" in SERVICE["Environment"]
    assert request.startswith(f"/run/{SERVICE['RuntimeDirectory'][0]}/")
    assert "vigil-power-off.path" in SERVICE["Wants"]
    assert settings("vigil-power-off.service")["SuccessAction"] == ["poweroff"]


def test_logs_are_bounded_and_no_core_dump_holds_patient_data():
    assert settings("journald.conf")["SystemMaxUse"] == ["64M"]
    assert SERVICE["LimitCORE"] == ["0"]


def test_sudo_accepts_the_rule():
    subprocess.run(
        [program("visudo", "sudo"), "--check", "--strict", "--file", SYSTEM / "sudoers"], check=True
    )
