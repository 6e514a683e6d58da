"""The equation with its current values, typeset as MathML."""

from fracheat.layouts.elements.mathml import mathml
from fracheat.solver.fields.formula.latex import latex_number
from fracheat.solver.problem.problem import Problem, field_of, terms_of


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
        latex = formula.latex if formula else rf"\text{{a table of {len(getattr(problem, key).x)} points}}"
        definitions += f'<span data-key="{key}">{mathml(f"{symbol} = {latex}", True)}</span>'
    return (
        f'<div class="main">{mathml(equation_latex(problem), True)}</div><div class="definitions">{definitions}</div>'
    )
