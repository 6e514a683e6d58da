"""How many digits a place needs, which depends on the length of its axis and not on its distance from 0."""

import math


def digits_within(span: tuple[float, float], least: int = 4) -> int:
    """Return `least` significant digits, and more for a short span far from 0."""
    low, high = span
    return min(least + max(round(math.log10(max(-low, high) / (high - low))), 0), 16) if low < high else least


def place_text(x: float, span: tuple[float, float], least: int = 4) -> str:
    return f"{x:.{digits_within(span, least)}g}"


def span_text(span: tuple[float, float]) -> str:
    return f"[{place_text(span[0], span)}, {place_text(span[1], span)}]"
