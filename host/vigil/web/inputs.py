"""Reads a request's values, once, at the boundary. Messages never repeat what was typed."""

import math
from typing import Any

from flask import request

from vigil.errors import VigilError


def body() -> dict[str, Any]:
    """A JSON object. No other site can send this type without the browser asking the box first."""
    try:
        fields = request.get_json()
    except RecursionError:
        fields = None
    if not isinstance(fields, dict):
        raise VigilError("the request must hold a JSON object")
    return fields


def text(name: str, longest: int) -> str:
    value = body().get(name, "")
    if not isinstance(value, str) or len(value) > longest:
        raise VigilError(f"{name} must be text of at most {longest} characters")
    return value.encode(errors="replace").decode().strip()  # JSON can carry half a surrogate pair


def recording(running: str | None) -> Any:
    """The recording that the sender was looking at. One who names none means the running one."""
    return body().get("recording", running)


def number(name: str, lowest: float, highest: float, default: float | None = None) -> float:
    """From the query of a GET, else from the body."""
    value = (request.args if request.method in ("GET", "HEAD") else body()).get(name, default)
    try:
        result = math.nan if value is None or isinstance(value, bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        result = math.nan
    if not lowest <= result <= highest:
        raise VigilError(f"{name} must be a number from {lowest:.10g} to {highest:.10g}")
    return result
