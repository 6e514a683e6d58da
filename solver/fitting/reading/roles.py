"""What each column of measurements holds, as far as its name says."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

from fracheat.solver.fitting.reading.headers import header_coordinate
from fracheat.solver.tables.column_names import (
    POSITION,
    QUANTITY,
    bare_name,
    mentions_summary,
    names_row_numbers,
    names_time,
    role_of,
)
from fracheat.solver.tables.columns import Columns

ROLES = ("t", "x", "y", "z", "u", "mass", "sigma", "replicate", "experiment", "condition", "")
PORE_VOLUMES = "pore volumes"  # a further role: the time, in units of the parameter pore_volume
VALUES = ("u", "mass")
COORDINATES = ("t", "x", "y", "z")
LAYOUTS = {
    "long": "A row for each value",
    "times": "A column for each time, named in its header",
    "positions": "A column for each position, named in its header",
    "replicates": "A column for each replicate",
}
IN_HEADERS = {"times": "t", "positions": "x"}  # the coordinate that the headers give, by the layout

_TIME = {"time", "seconds", "minutes", "hours", "days", "day", "hour"}
_MASS = {"mass", "uptake", "absorption", "sorption", "masse", "masa"}
# These mean mass only for want of other values, since a weight may also be that of a row in the fit.
_WEIGHED = re.compile(r"(?i:\b(?:weight|gain|release[d]?)(?![a-z]))|^(?:Δ ?[mMwW]|[mM]_?t|M)(?![a-z])")
_SIGMA = {"sigma", "σ", "error", "err", "se", "sem", "sd", "std", "stdev", "stddev", "stderr", "uncertainty"}
_REPLICATE = {"replicate", "replicates", "rep", "repeat", "specimen", "sample", "run", "trial"}
_CHANGE = re.compile(r"uptake|sor[bp]|gain|loss|lost|release|change|Δ", re.IGNORECASE)
_SHARE = re.compile(r"%|∞|/\s*m[_ ]?(?:inf|eq|0)|fraction|relative|normali[sz]ed", re.IGNORECASE)
_FUNCTION = re.compile(r"√|\b(?:sqrt|root|log\d*|ln)(?![a-z])", re.IGNORECASE)
_POWER = re.compile(r"\^|\*\*|[½²]|1/2|0[.,]5")
_NUMBERED = re.compile(r"(.*?)(?:[ _.#-]*\d+|[ _-][^\W\d_])?")


def role_named(name: str) -> str:
    """Return the role that a name suggests, or "" if it says nothing or names a function of a quantity, as √t does."""
    bare = bare_name(name).strip()
    words = re.findall(r"[^\W\d_]+", bare.lower())
    if not words or _FUNCTION.search(name):
        return ""
    if _SIGMA & set(words) or "deviation" in words:
        return "" if {"x", "t", "time", "rel", "relative"} & set(words) and not header_coordinate(name) else "sigma"
    if bare.lower() in _REPLICATE or (words[0] in _REPLICATE and words[1:] in (["id"], ["no"], ["number"], ["name"])):
        return "replicate"
    if _MASS & set(words) or bare == "∫u":
        return "mass"
    if role_of(name) <= QUANTITY and words[0] not in ("d", "diffusivity", "diffusion", "f"):
        return "u"
    if _POWER.search(name) or re.search(r"\d", bare):
        return ""
    if names_time(name) or words[0] in _TIME or words[-1] == "time" or bare.startswith("t_"):
        return "t"
    if words[0] in ("y", "z"):
        return words[0]
    return "x" if role_of(name) >= POSITION else ""


def name_cautions(names: list[str], roles: list[str]) -> Iterator[str]:
    """Yield a warning for each name that suggests something else than its role: √t for t, or a share for ∫u."""
    for name, role in zip(names, roles, strict=True):
        if role in COORDINATES and (_FUNCTION.search(name) or _POWER.search(name)):
            yield f"{name[:40]!r} is taken as {role} itself, not as a root, power or logarithm of it."
    mass = names[roles.index("mass")] if "mass" in roles else ""
    taken = f"{mass[:40]!r} is taken as ∫u itself"
    if _SHARE.search(mass):
        yield f"{taken}, not as a share. So the problem must give ∫u that scale, or D will be wrong."
    elif _CHANGE.search(mass):
        yield f"{taken}, not as its change. The two differ unless u₀ is 0."


def is_standard(name: str, role: str) -> bool:
    """Return whether the name is the role's own, so that the role is no guess."""
    return bare_name(name).strip().lower() in (role, "time" if role == "t" else role)


def is_observable_name(name: str) -> bool:
    """Return whether a column of this name can be read as an observable, and not only in a role of its own."""
    return name.lower() not in (
        *ROLES,
        "time",
        "integral",
        "mean",
        "flux",
        "passed",
        "outflow",
        "cumulative",
        "left",
        "right",
    )


def observables_named(names: list[str], observables: Collection[str]) -> dict[int, str]:
    """Return the observable that each column is named for, by its number. A column `u` or `mass` goes first."""
    if any(is_standard(name, role) for name in names for role in VALUES):
        return {}
    found = {n: (bare_name(name).strip(), _stem(name)) for n, name in enumerate(names) if not mentions_summary(name)}
    found |= {n: (name, name) for n, name in enumerate(names) if name in observables}
    return {n: own for n, pair in found.items() for own in pair[::-1] if own in observables and own not in ROLES}


def study_roles(names: list[str], parameters: Collection[str]) -> dict[int, str]:
    """Return the roles of the column `experiment`, and of each that is named for a parameter, by their numbers."""
    found = {n: "condition" for n, name in enumerate(names) if bare_name(name).strip() in parameters}
    found |= {n: "experiment" for n, name in enumerate(names) if name.strip().lower() == "experiment"}
    return {n: role for n, role in found.items() if not any(is_standard(names[n], own) for own in ROLES[:8])}


def guess_roles(
    columns: Columns, names: list[str], layout: str | None, observed: Collection[int], known: Mapping[int, str]
) -> list[str]:
    """Return the role that each name suggests, unless the column's cells speak against it.

    A role may be missing, or repeated. The `observed` columns are values without a place, as those of the mass are.
    The roles of some columns are `known`.
    """
    names = ["" if n in known else name for n, name in enumerate(names)]
    roles, numeric = [role_named(name) for name in names], [n for n in columns.numeric if n not in known]
    if observed:
        roles = ["mass" if n in observed else role * (role not in (*VALUES, *"xyz")) for n, role in enumerate(roles)]
    if all(name == name.upper() for name in names) and "t" not in roles:  # elsewhere, T may be a temperature
        roles = ["t" if bare_name(name).strip() == "T" else role for name, role in zip(names, roles, strict=True)]
    if "x" not in roles and "y" not in roles:
        roles = ["x" if role == "z" else role for role in roles]

    if not {*VALUES, "x"} & set(roles):
        weighed = [n for n in numeric if _WEIGHED.search(unicodedata.normalize("NFKC", bare_name(names[n])))]
        roles = [role or "mass" * (n in weighed) for n, role in enumerate(roles)]
    roles = _without_summaries(names, _by_layout(names, _with_repeated_axes(names, roles, layout), numeric, layout))

    in_percent = any("%" in name for name, role in zip(names, roles, strict=True) if role in VALUES)
    for n, (name, role) in enumerate(zip(names, roles, strict=True)):
        is_counter = role == "replicate" and len(set(columns.cells[n])) == len(columns.places)
        is_share = role == "sigma" and "%" in name and not in_percent and n not in columns.units  # 5, or 0.05?
        is_empty = role in ("sigma", "replicate") and columns.is_empty(n)
        if (is_counter and not is_standard(name, role)) or is_share or is_empty:
            roles[n] = ""
    return [known.get(n, role) for n, role in enumerate(roles)]


def _with_repeated_axes(names: list[str], roles: list[str], layout: str | None) -> list[str]:
    """Return the roles, with `t.1` and `time 2` as the times of further runs unless they stand side by side."""
    stems = [
        role or role_named(_stem(name) + name[len(bare_name(name)) :]) for name, role in zip(names, roles, strict=True)
    ]
    has_runs = layout == "replicates" or sum(role in VALUES for role in roles) > 1
    for axis in COORDINATES:
        own = [n for n, role in enumerate(stems) if role == axis and (has_runs or not has_coordinate(names[n]))]
        if len(own) > 1 and (has_runs or all(later > n + 1 for n, later in pairwise(own))):
            roles = [axis if n in own else role for n, role in enumerate(roles)]
    return roles


def has_coordinate(name: str) -> bool:
    """Return whether a header gives a time or a position, as `t=10` and `2 cm` do."""
    coordinate = header_coordinate(name)
    return bool(coordinate and coordinate.role)


def has_times_in_headers(names: list[str], roles: list[str]) -> bool:
    """Return whether a column of values is headed by a time, or by a bare number."""
    found = (header_coordinate(name) for name, role in zip(names, roles, strict=True) if role in VALUES)
    return any(own and (own.role == "t" or not own.rest) for own in found)


def _by_layout(names: list[str], roles: list[str], numeric: list[int], layout: str | None) -> list[str]:
    """Return the roles, with the columns of values that a chosen layout, or the headers of a wide table, imply."""
    coordinates = [header_coordinate(name) for name in names]
    if layout not in (None, "long"):
        down = "x" if layout == "times" else "t"
        if down not in roles and numeric:
            roles[numeric[0]] = down
        value = "mass" if layout == "replicates" and "x" not in roles else "u"
        rest = [n for n in numeric if roles[n] in ("", *VALUES) and not names_row_numbers(names[n] or "-")]
        return [value if n in rest else role for n, role in enumerate(roles)]

    lacking = "t" if "t" not in roles else "x" if "x" not in roles and "mass" not in roles else None
    if layout is None and lacking:
        headed = [
            n
            for n, coordinate in enumerate(coordinates)
            if coordinate
            and roles[n] not in ("sigma", "x")
            and (coordinate.role == lacking or (lacking == "t" and not coordinate.rest))
        ]
        if headed:
            # A column among them whose header cannot be read must not drop out.
            headed += [n for n in numeric if n > headed[0] and roles[n] in ("", *VALUES)]
            return ["u" if n in headed else "" if role in VALUES else role for n, role in enumerate(roles)]
    return _without_rivals(names, roles)


def _without_rivals(names: list[str], roles: list[str]) -> list[str]:
    """Return the roles, with a standard name winning over others for its role unless those are further runs."""
    for role in sorted(set(roles), key=lambda role: role not in VALUES):
        own = [n for n, other in enumerate(roles) if other == role]
        standard = [n for n in own if is_standard(names[n], role)]
        runs = [names[n] for n in own if not mentions_summary(names[n])]
        has_runs = sum(other in VALUES for other in roles) > 1 if role not in VALUES else len(runs) > 1
        if len(standard) == 1 and not (has_runs and role != "replicate" and len(set(map(_stem, runs))) <= 1):
            roles = ["" if n in own and n not in standard else other for n, other in enumerate(roles)]
    return roles


def _without_summaries(names: list[str], roles: list[str]) -> list[str]:
    """Return the roles, without a mean that stands beside the specimens, and without the spread beside that."""
    valued, errors = ([n for n, role in enumerate(roles) if role in own] for own in (VALUES, ["sigma"]))
    summaries = [n for n in valued if mentions_summary(names[n])]
    if not summaries or len(valued) - len(summaries) < 2:
        return roles
    left_out = summaries + errors * (len(errors) != len(valued) - len(summaries))
    return ["" if n in left_out else role for n, role in enumerate(roles)]


def _stem(name: str) -> str:
    """Return the name without its unit, and without the number or letter of a replicate."""
    bare = bare_name(name).strip()
    return (_NUMBERED.fullmatch(bare) or [bare, bare])[1]


def are_numbered(names: list[str]) -> bool:
    """Return whether the names differ as those of replicates do: `mass 1` and `mass 2`, or `u_a` and `u_b`."""
    units = {re.sub(r"\.\d+$", "", name[len(bare_name(name)) :]) for name in names}  # pandas numbers them last
    return len(set(map(_stem, names))) == 1 and len(units) == 1


def layout_of(names: list[str], roles: list[str]) -> str:
    """Return the one of LAYOUTS that these roles imply.

    A lone column of u whose header has no number is taken to lack t or x, and not as a wide table.
    """
    valued = [name for name, role in zip(names, roles, strict=True) if role in VALUES]
    if "u" in roles and ("t" in roles) != ("x" in roles) and (len(valued) > 1 or header_coordinate(valued[0])):
        return "positions" if "t" in roles else "times"
    return "replicates" if len(valued) > 1 else "long"
