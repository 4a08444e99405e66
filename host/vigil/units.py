"""The ways in which files spell a voltage."""

import re
import unicodedata

UNITS = {"nV": 1e-3, "uV": 1.0, "mV": 1e3, "V": 1e6}

# The micro sign in Unicode, and what Shift JIS, the DOS code pages and UTF-8 make of it when read as Latin-1.
_MICRO = re.compile("micro|mikro|\xc2\xb5|\xce\xbc|\x83\xca|\u03bc|\xb5|\xe6")


def microvolts_per(unit: str) -> float | None:
    """Microvolts in one `unit`, or None if it is not known to be a voltage."""
    spelled = _MICRO.sub("u", unit).lower()
    spelled = _MICRO.sub("u", spelled).replace("milli", "m").replace("nano", "n")
    spelled = re.sub(r"volts?$", "v", re.sub(r"[\s_-]", "", spelled))
    return UNITS.get(spelled.replace("v", "V"))


def is_other_quantity(unit: str) -> bool:
    """True for a unit that rules out a voltage, whatever the label says."""
    spelled = _MICRO.sub("u", unit).lower()
    return bool(
        re.fullmatch(r"%|bpm|hz|db|sec|mmhg|deg ?c|°c|boolean|[um]s|k?(ohms?|ω)|uv(\^?2|²).*", spelled)
    )


def is_rate(unit: str) -> bool:
    """True for breaths or beats a minute, and false for a flow such as L/min."""
    return bool(re.fullmatch(r"[br]r?pm|hz|(1|br\w*|resp\w*)? ?/ ?min|min\^?-1", unit.lower()))


def split_unit(label: str) -> tuple[str, str]:
    """The two parts of `Fp1 (uV)`, `Fp1 [mV]` or `Fp1_uV`. The unit is empty if there is none."""
    label = unicodedata.normalize("NFKC", label)
    if bracketed := re.fullmatch(r"(.+?)[\[(] *((?!av)\S{0,2} ?v|\w*volts?) *[\])] *", label, re.IGNORECASE):
        return bracketed[1].strip(), bracketed[2]
    last = re.fullmatch(r"(.+?)(?: in |[ _/,.]+)([^ _/,.]+) *", label)
    return (last[1], last[2]) if last and microvolts_per(last[2]) else (label, "")
