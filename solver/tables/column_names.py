"""What the name of a column says about it: whether it holds positions, values, row numbers or a summary."""

import re
import unicodedata

X, POSITION, UNKNOWN, QUANTITY, VALUE = 2, 1, 0, -1, -2  # from surely x to surely not

_ROLES = {
    X: "x х",
    POSITION: "position pos coordinate coord location distance dist depth radius offset abscissa z r "
    "ort tiefe abstand profondeur posición profundidad distancia położenie głębokość odległość",
    QUANTITY: "diffusivity diffusion concentration conc c temperature temp density intensity amplitude signal "
    "moisture saturation f konzentration temperatur concentración stężenie",
    VALUE: "u value values val wert valeur valor wartość",
}
_ROLE_OF = {word: role for role, words in _ROLES.items() for word in words.split()}
_ROW_NUMBER = re.compile(r"|#|index|idx|row|no\.?|nr\.?|lp\.?|unnamed: 0")
_SUMMARY = (
    r"(?:average|avg|mean|median|total|sum|min|max|minimum|maximum|sd|std|stdev|sem|std\.? dev|standard deviation"
    r"|mittelwert|summe|moyenne|promedio|średnia)"
)
_TIME_WORD = re.compile(r"(?i)(?<![a-z])time(?![a-z])|^(?:seconds|minutes|hours?|days?)$")
_COUNTER = re.compile(r"[ijkn]|id|num|number|point|sample")


def bare_name(name: str) -> str:
    """Return the name without its unit or argument: u(x), x [µm] and x/mm are u, x and x."""
    return re.split(r"(?<=\S)\s*[(\[/,]|\s(?:in|at|vs|from|along)\b", unicodedata.normalize("NFKC", name))[0]


def role_of(name: str) -> int:
    """Return how surely the name is that of a position, from X down to VALUE."""
    words = re.findall(r"[^\W\d_]+", bare_name(name))
    if words[:1] == ["D"]:  # a small d is as often a distance
        return VALUE
    roles = [_ROLE_OF.get(word.lower(), UNKNOWN) for word in words]
    if roles[:1] == [X] or (roles[:1] == [POSITION] and X in roles):
        return X
    if X in roles:  # "value of x" and "u_x" could be either
        return UNKNOWN
    # In a longer name, a single letter is more often a unit or a label.
    known = [role for n, (word, role) in enumerate(zip(words, roles, strict=True)) if role and (not n or len(word) > 1)]
    return known[0] if known else UNKNOWN


def names_time(name: str) -> bool:
    bare = bare_name(name).strip()
    return bare == "t" or bare.lower() in ("time", "zeit", "temps", "tiempo", "czas")


def names_axis(name: str) -> bool:
    """Return whether it names the time or a position, as one header of every table does."""
    return names_time(name) or role_of(name) >= POSITION or bool(_TIME_WORD.search(name))


def names_summary(label: str) -> bool:
    """Return whether the label of a row is one such as `Average`, `Total:` or `Mean of 3`."""
    return bool(re.fullmatch(rf"(?i)(?:grand |overall )?{_SUMMARY}s?\.?:?(?: of .*| ?\(.*\)| value)?", label))


def mentions_summary(name: str) -> bool:
    """Return whether the name of a column has a word such as mean or total. There, min is more often a unit."""
    return bool(re.search(rf"(?i)(?<![^\W\d_])(?!min(?![a-z])){_SUMMARY}(?![^\W\d_])|^min\b", name))


def names_row_numbers(name: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(name.lower()))


def may_name_row_numbers(name: str) -> bool:
    """Return whether it names row numbers, or is a name such as i that could also be that of a lattice's sites."""
    return names_row_numbers(name) or bool(_COUNTER.fullmatch(name.lower()))
