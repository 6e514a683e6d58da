"""The equation with its current values, typeset as MathML."""

import re
from functools import lru_cache

from latex2mathml.converter import convert

from fracheat.solver.formula.latex import latex_number
from fracheat.solver.problem import Problem, field_of, terms_of


@lru_cache(maxsize=256)
def mathml(latex: str, display: bool = False) -> str:
    """Only for LaTeX that fracheat wrote itself: the result goes into the page as markup."""
    markup = convert(latex, display="block" if display else "inline")
    markup = re.sub("<mi>(&#x0039[34];|&#x02207;)", r'<mi mathvariant="normal">\1', markup)  # Γ, Δ and ∇ stand upright
    # Browsers space a sign that opens a row as a prefix, but not one that follows = or a bracket.
    return re.sub(r"(<mo[^>]*>(?:&#x000(?:3D|28);|\[)</mo>)<mo>(&#x02212;)", r'\1<mo form="prefix">\2', markup)


def _numbered(problem: Problem, method: str) -> list[str]:
    """Each term's LaTeX. If several have a density K, each K gets its term's number."""
    texts = [getattr(term, method)(problem.dim) for term in terms_of(problem)]
    if sum("K(z)" in text for text in texts) < 2:
        return texts
    return [text.replace("K(z)", f"K_{{{index}}}(z)") for index, text in enumerate(texts, 1)]


def equation_latex(problem: Problem) -> str:
    parts = []
    for term, text in zip(terms_of(problem), _numbered(problem, "latex"), strict=True):
        weight = "" if term.weight == 1 else latex_number(term.weight) + r"\,"
        parts.append(("-" if text.startswith("-") else "+", weight + text.removeprefix("-")))
    if len(parts) == 1:
        flow = rf"{parts[0][0].strip('+')}D\,{parts[0][1]}"
    else:
        terms = " ".join(f"{sign} {text}" for sign, text in parts).removeprefix("+")
        flow = rf"D\left[{terms}\right]" if parts else "0"
    power = "" if problem.alpha == 1 else f"^{{{latex_number(problem.alpha)}}}"
    return rf"\partial_t{power} u = {flow}" + (" + f" if problem.source != "0" else "")


def equation(problem: Problem) -> str:
    shown = {"diffusivity": "D", "initial": "u_0"}
    shown |= {"source": "f"} if problem.source != "0" else {}
    shown |= {"exact": r"u_{\mathrm{exact}}"} if problem.exact is not None else {}
    densities = _numbered(problem, "definition")
    definitions = "".join(f"<span>{mathml(text, True)}</span>" for text in densities if text)
    for key, symbol in shown.items():
        formula = field_of(problem, key).formula
        if formula is not None:
            definitions += f'<span data-key="{key}">{mathml(f"{symbol} = {formula.latex}", True)}</span>'
    return (
        f'<div class="main">{mathml(equation_latex(problem), True)}</div><div class="definitions">{definitions}</div>'
    )
