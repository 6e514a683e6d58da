"""A run's frames, and the figures that show them. The page fills in the points, and animates them."""

from dataclasses import replace
from typing import Any

import numpy as np

from fracheat.layouts.elements.figures import (
    INK,
    MUTED,
    SERIES,
    WORKING_MARK,
    Figure,
    across,
    axis,
    curve,
    log_axis,
    packed,
    remark,
    room_for,
    steady_range,
)
from fracheat.layouts.elements.region_marks import blanked, line_covers, plane_cover, ring_cover
from fracheat.layouts.views.shared.note_height import clear_height
from fracheat.layouts.views.shared.overlays import line_style
from fracheat.layouts.views.shared.scales import later_span, starts_with_a_spike
from fracheat.layouts.views.shared.wall_marks import wall_marks
from fracheat.solver.analysis.picture import NO_SIZE, Picture
from fracheat.solver.model.grid import OPEN, ZERO
from fracheat.solver.model.shapes import FLAT
from fracheat.solver.problem.problem import Problem, equation_of
from fracheat.solver.support.places import digits_within

DIVERGING = [[0, "#173f7a"], [0.25, "#5f9fd3"], [0.5, "#f4f3f0"], [0.75, "#e8934a"], [1, "#8a3005"]]
_LONGEST_TRUE_SHAPE = 5  # a more slender rectangle is stretched
_PLAIN = {"showgrid": False, "zeroline": False}  # the axes of a heatmap


def slope_of(picture: Picture) -> Picture:
    """With ∂ₓu in place of u."""
    exact = picture.exact and replace(picture.exact, u=slope_along(picture.x, picture.exact.u))
    return replace(picture, u=slope_along(picture.x, picture.u), exact=exact)


def slope_along(x: np.ndarray, u: np.ndarray) -> np.ndarray:
    """∂ₓu, for frames that are indexed first."""
    return np.gradient(u, float(x[1] - x[0]) if _is_even(x) else x, axis=1)


def _is_even(values: np.ndarray) -> bool:
    return bool(np.ptp(np.diff(values)) < 1e-9 * np.ptp(values))


def _spans(problem: Problem, picture: Picture) -> list[tuple[float, float]]:
    domain = equation_of(problem).domain
    return [(float(x[0]), float(x[-1])) for x in picture.axes] if domain.is_centred else list(domain.spans)


def movie(
    problem: Problem, picture: Picture, log: bool, slope: bool, window: bool, favours_later: bool = False
) -> dict[str, Any]:
    """The frames, and the figures that show them. Every scale holds for the whole run.

    `window` marks where the error is measured. With `favours_later`, a tall start may pass the profile's scale.
    """
    picture, symbol = (slope_of(picture), "v") if slope else (picture, "u")
    u, spans, end = picture.u, _spans(problem, picture), float(picture.t[-1])
    outline = picture.outline
    seen = u if outline is None else u[:, outline.is_shown]
    whole = float(seen.min()), float(seen.max())
    is_spiked = (favours_later or problem.dim == 2) and starts_with_a_spike(picture.t, seen)
    later = later_span(picture.t, seen) if is_spiked else whole
    along_x, along_y, along_t = _thinning(problem, picture)

    evolution, bar = _heatmap(whole, picture, symbol, "t")
    evolution["zsmooth"] = "fast" if min(u.shape[:2]) > 64 and _is_even(picture.t) and _is_even(picture.x) else False
    figures: dict[str, Figure] = {
        "evolution": {
            "data": [evolution],
            "layout": {
                "xaxis": across(f"position <i>x</i>{along_x}", *spans[0], **_PLAIN),
                "yaxis": axis(f"time <i>t</i>{along_t}", range=[0, end], **_PLAIN),
                "margin": {"l": room_for(0, end), "r": bar},
                **wall_marks(problem),
            },
        },
        "surface": _surface(evolution, bar, f"xt{symbol}"),
        "profile": _profile(problem, picture, symbol, log, window, later if favours_later else whole),
    }
    if problem.dim == 2:
        field, bar = _heatmap(later, picture, symbol, "y")
        figures["surface"] = _surface(field, bar, f"xy{symbol}")
        figures["field"] = {"data": [field], "layout": plane_layout(problem, picture, bar, (along_x, along_y))}
    if problem.shape != FLAT:
        field, bar = _heatmap(later, picture, symbol, "y")
        field |= {"zsmooth": "fast", "hovertemplate": f"{symbol} = %{{z:.5g}}<extra></extra>"}
        figures["field"] = {"data": [field], "layout": _round_layout(*spans[0], bar)}
    unseen = " ".join(filter(None, [aliasing_note(picture), "" if slope else unseen_peak(picture)]))
    for figure in figures.values():
        figure["layout"] |= remark(unseen)
    return {
        "x": packed(picture.x),
        "y": packed(picture.axes[1]) if problem.dim == 2 else None,
        "t": packed(picture.t),
        "u": packed(blanked(u, outline)),
        "exact": None if picture.exact is None else packed(blanked(picture.exact.u, outline)),
        "outside": outline and line_covers(outline),
        "dim": u.ndim - 1,
        "round": "" if problem.shape == FLAT else problem.shape,
        "isObserved": bool(problem.observe),
        "symbol": symbol,
        "favoursLater": favours_later and is_spiked,
        **figures,
    }


def plane_layout(problem: Problem, picture: Picture, bar: int, remarks: tuple[str, str] = ("", "")) -> Figure:
    """For a heatmap over x and y, with its walls or its region. The `remarks` follow the axes' titles."""
    spans = _spans(problem, picture)
    lengths = [high - low for low, high in spans]
    to_scale = {"scaleanchor": "x"} if max(lengths) <= _LONGEST_TRUE_SHAPE * min(lengths) else {}
    return {
        "xaxis": across(f"<i>x</i>{remarks[0]}", *spans[0], constrain="domain", **_PLAIN),
        "yaxis": axis(f"<i>y</i>{remarks[1]}", range=list(spans[1]), constrain="domain", **to_scale, **_PLAIN),
        "margin": {"l": room_for(*spans[1], least=3), "r": bar},
        **({"shapes": [plane_cover(picture.outline, spans)]} if picture.outline else wall_marks(problem, 2)),
    }


def _round_layout(inner: float, outer: float, bar: int) -> Figure:
    """For the cut through a cylinder or a sphere with these radii."""
    span = -1.02 * outer, 1.02 * outer
    return {
        "xaxis": across("<i>x</i>", *span, constrain="domain", **_PLAIN),
        "yaxis": axis("<i>y</i>", range=list(span), constrain="domain", scaleanchor="x", **_PLAIN),
        "margin": {"l": room_for(*span, least=3), "r": bar},
        "shapes": [ring_cover(inner, outer)],
    }


def own_legend(label: str, picture: Picture) -> list[dict[str, Any]]:
    """The entries for the profile's own curves, in their order. `label` names the run."""
    labels = {"initial": "at t = 0", "exact": "exact", "draft": f"{label} (draft)"}
    return [
        {"label": labels.get(name, label), "curve": name, "trace": line_style(*style)}
        for name, style in _own_curves(picture).items()
    ]


def _own_curves(picture: Picture) -> dict[str, tuple[str, str, float]]:
    name = "draft" if picture.is_draft else "scheme" if picture.accuracy is None else "solution"
    curves = {"initial": (MUTED, "dot", 1.5), name: (SERIES[0], "solid", 3)}
    return curves if picture.exact is None else curves | {"exact": (INK, "dash", 1.5)}


def _thinning(problem: Problem, picture: Picture) -> list[str]:
    """For the titles of x, y and t, where the picture has fewer points than the run."""
    if picture.accuracy or picture.is_draft:
        return [""] * 3
    shape = equation_of(problem).grid.shape
    counts = [(len(picture.x), shape[0]), (len(picture.axes[-1]), shape[-1])]
    counts.append((len(picture.t), 0 if picture.failure else equation_of(problem).step_count + 1))
    return [f" ({shown:,} of {total:,} shown)" * (shown < total) for shown, total in counts]


def aliasing_note(picture: Picture, axes: str = "txy") -> str:
    """Sentences for those of these axes along which the picture cannot follow u."""
    counts = dict(zip("txy", map(len, (picture.t, *picture.axes)), strict=False))
    return " ".join(
        f"u swings too fast for these {counts[name]:,} "
        + ("times; shorten T." if name == "t" else f"points in {name}.")
        for name in picture.aliased
        if name in axes
    )


def unseen_peak(picture: Picture) -> str:
    peak, shown = picture.accuracy.size if picture.accuracy else float(picture.spreading.peak.max()), picture.u
    is_unseen = peak - float(np.abs(shown).max()) > 0.03 * float(np.ptp(shown)) + 1e-6 * peak + NO_SIZE
    return f"Between the points shown, |u| reaches {peak:.4g}." * is_unseen


def _heatmap(span: tuple[float, float], picture: Picture, symbol: str, upright: str) -> tuple[Figure, int]:
    """And the room that its colour bar needs."""
    low, high = span
    signed = min(-low, high) > (0.2 if picture.is_draft else 0.02) * (high - low)  # a draft ripples at jumps
    reach = max(-low, high)
    floor = 0.0 if abs(low) < 1e-6 * high else low  # a trace below zero is not worth a step of the scale
    ends = steady_range(-reach, reach, 0) if signed else steady_range(floor, high if high > low else low + 1, 0)
    bar = {"title": {"text": f"<i>{symbol}</i>"}, "thickness": 10, "outlinewidth": 0, "xpad": 6, "ypad": 0}
    digits = max(digits_within((x[0], x[-1])) for x in picture.axes)
    trace = {
        "type": "heatmap",
        # Both maps keep their order under every common colour-vision deficiency.
        "colorscale": DIVERGING if signed else "Viridis",
        "colorbar": bar | {"exponentformat": "power"},
        "zmin": ends[0],
        "zmax": ends[1],
        "hovertemplate": f"x = %{{x:.{digits}g}}<br>{upright} = %{{y:.{digits}g}}<br>"
        f"{symbol} = %{{z:.5g}}<extra></extra>",
    }
    return trace, room_for(*ends) - 2


def _surface(heatmap: Figure, bar: int, names: str) -> Figure:
    """Seen from the front, so that x runs to the right."""
    low, high = heatmap["zmin"], heatmap["zmax"]
    surface = {key: heatmap[key] for key in ("colorscale", "colorbar", "hovertemplate")}
    scene: dict[str, Any] = {f"{name}axis": axis(title, nticks=5) for name, title in zip("xyz", names, strict=True)}
    scene["zaxis"]["range"] = [low - 0.01 * (high - low), high]
    scene |= {"camera": {"eye": {"x": 0.9, "y": -1.75, "z": 0.85}, "center": {"z": -0.15}}}
    scene |= {"aspectmode": "manual", "aspectratio": {"x": 1, "y": 1, "z": 0.8}}
    return {
        "data": [{"type": "surface", "cmin": low, "cmax": high, **surface}],
        "layout": {"scene": scene, "margin": {"l": 0, "r": bar, "t": 8, "b": 14}},
    }


def _profile(
    problem: Problem, picture: Picture, symbol: str, log: bool, window: bool, held: tuple[float, float]
) -> Figure:
    span, scale, nothing = _spans(problem, picture)[0], steady_range(*held, 0.04), np.zeros(0)
    title = "<i>u</i>" if symbol == "u" else "<i>v</i> = ∂<i>u</i>/∂<i>x</i>"
    hover = "%{y:.4g}<extra>%{data.text}</extra>"  # the page sets `text` to the legend's name
    curves = [
        curve(name, nothing, nothing, *style, hovertemplate=hover) for name, style in _own_curves(picture).items()
    ]
    if len(picture.x) < 50:
        curves[1]["mode"] = "lines+markers"
    layout: dict[str, Any] = {
        "xaxis": across(f"position <i>x</i>{_thinning(problem, picture)[0]}", *span),
        "yaxis": log_axis(title, picture.u, decades=7) if log else axis(title, range=scale),
        "bargap": 0.08,
        # The page writes the legend. Its names change with every move of a slider, and Plotly would draw all anew.
        "showlegend": False,
        "hovermode": "x unified",
        "margin": {} if log else {"l": room_for(*scale)},
        **wall_marks(problem),
    }
    pieces = zip(span, picture.window[0], equation_of(problem).domain.ends[0], strict=True)
    unmeasured = [(end, edge) for end, edge, kind in pieces if kind in (OPEN, ZERO) and span[0] < edge < span[1]]
    if window and unmeasured:
        shade = {"type": "rect", "yref": "paper", "y0": 0, "y1": 1, "fillcolor": "var(--shade)", "line": {"width": 0}}
        layout["shapes"] += [
            shade | WORKING_MARK | {"x0": edge, "x1": end, "layer": "below"} for end, edge in unmeasured
        ]
        note = {"text": "error not<br>measured<br>here", "showarrow": False, "font": {"color": MUTED, "size": 11}}
        heights = (0.5, 0.88, 0.12) if problem.domain is None else (0.88, 0.12)  # clear of the wall's label
        strip = (picture.x >= min(unmeasured[-1])) & (picture.x <= max(unmeasured[-1]))
        height = clear_height(heights, picture.u[:, strip], layout["yaxis"])
        layout["annotations"].append(note | WORKING_MARK | {"x": sum(unmeasured[-1]) / 2, "yref": "paper", "y": height})
    return {"data": curves, "layout": layout}
