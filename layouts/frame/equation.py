"""The equation with its current values, its domain and its walls, typeset as MathML."""

from fracheat.layouts.elements.mathml import mathml
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.formula.latex import bracket, latex_number
from fracheat.solver.operators.term import Term
from fracheat.solver.problem.grid import FLUX, VALUE
from fracheat.solver.problem.problem import Problem, domain_of, field_of, terms_of, velocity_of, wall_field

_JUMPS = r"{\textstyle\int} \bar{D}\,{(u(x + z) - u(x))}\,\nu(dz)"


def _numbered(problem: Problem, method: str) -> list[str]:
    """Each term's LaTeX. If several have a density K, each K gets its term's number."""
    texts = [getattr(term, method)(problem.dim) for term in terms_of(problem)]
    if sum("K(z)" in text for text in texts) < 2:
        return texts
    return [text.replace("K(z)", f"K_{{{index}}}(z)") for index, text in enumerate(texts, 1)]


def _sum(problem: Problem, texts: list[str]) -> str:
    """Of the terms, with their weights."""
    parts = []
    for term, text in zip(terms_of(problem), texts, strict=True):
        weight = "" if term.weight == 1 else latex_number(term.weight) + r"\,"
        parts.append(f"{'-' if text.startswith('-') else '+'} {weight}{text.removeprefix('-')}")
    return " ".join(parts).removeprefix("+")


def _plain_flow(problem: Problem) -> str:
    total = _sum(problem, _numbered(problem, "latex"))
    if len(terms_of(problem)) == 1:
        return rf"{'-' * total.startswith('-')}D\,{total.removeprefix('-').lstrip()}"
    return rf"D\left[{total}\right]" if total else "0"


def _divergence(term: Term, dim: int) -> str:
    """Nothing, unless the term is a Laplacian by any name."""
    if term.kind != "laplacian" and getattr(term, "s", None) != 1:
        return ""
    derivative = rf"\partial_{AXES[term.axes(dim)[0]]}"
    return r"\nabla\cdot{(D\,\nabla u)}" if len(term.axes(dim)) == dim else rf"{derivative}{{(D\,{derivative} u)}}"


def _conservative_flow(problem: Problem) -> tuple[str, list[str]]:
    """And the definitions of the symbols that it brings."""
    texts, depends_on = _numbered(problem, "latex"), field_of(problem, "diffusivity").depends_on
    divergences = [_divergence(term, problem.dim) for term in terms_of(problem)]
    if texts and all(divergences):
        return _sum(problem, divergences).lstrip(), []
    if not texts or depends_on <= {"t"}:
        return _plain_flow(problem), []
    if depends_on.isdisjoint(AXES) and all(text.endswith(" u") for text in texts):
        return _sum(problem, [text[:-1] + r"\Phi(u)" for text in texts]).lstrip(), [r"\Phi^\prime(u) = D"]
    jumps = rf"\nu\text{{: jumps of }} {{{_sum(problem, texts)}}}"
    return _JUMPS, [r"\bar{D}\text{: mean }D", jumps]


def _drift(problem: Problem) -> str:
    if problem.velocity is None:
        return ""
    if problem.dim == 1:
        return r" - \partial_x{(v\,u)}" if problem.conservative else r" - v\,\partial_x u"
    return r" - \nabla\cdot{(\vec{v}\,u)}" if problem.conservative else r" - \vec{v}\cdot\nabla u"


def equation_latex(problem: Problem) -> str:
    flow = _conservative_flow(problem)[0] if problem.conservative else _plain_flow(problem)
    power = "" if problem.alpha == 1 else f"^{{{latex_number(problem.alpha)}}}"
    return rf"\partial_t{power} u = {flow}{_drift(problem)}" + (" + f" if problem.source != "0" else "")


def _latex(field: Field) -> str:
    if field.table is not None:
        return rf"\text{{a table of {len(field.table.columns[0])} points}}"
    assert field.formula is not None
    return field.formula.latex


def _definitions(problem: Problem) -> str:
    shown = {"diffusivity": "D", "initial": "u_0"}
    shown |= {"source": "f"} if problem.source != "0" else {}
    shown |= {"exact": r"u_{\mathrm{exact}}"} if problem.exact is not None else {}
    symbols = _numbered(problem, "definition") + (_conservative_flow(problem)[1] if problem.conservative else [])
    markup = "".join(f"<span>{mathml(text, True)}</span>" for text in symbols if text)
    lines = {}
    for key, symbol in shown.items():
        field = field_of(problem, key)
        lines[key] = f"{symbol}{'(u)' * ('u' in field.depends_on)}", _latex(field)
    if components := [_latex(field) for field in velocity_of(problem)]:
        lines["velocity"] = ("v", components[0]) if problem.dim == 1 else (r"\vec{v}", bracket(", ".join(components)))
    for key, (symbol, latex) in lines.items():
        if latex != symbol:  # a parameter may have the very name
            markup += f'<span data-key="{key}">{mathml(f"{symbol} = {latex}", True)}</span>'
    return markup


def _walls(problem: Problem) -> str:
    """Sides that are alike are named together."""
    domain = domain_of(problem)
    if domain.is_centred:
        return ""
    groups: dict[str, list[str]] = {}
    for side in domain.sides():
        text = rf"\text{{{side.kind}}}"
        if side.kind in (VALUE, FLUX):
            text = ("u" if side.kind == VALUE else r"\text{inflow}") + f" = {_latex(wall_field(problem, side))}"
        groups.setdefault(text, []).append(side.name)
    spans = (rf"{{[{latex_number(low)},\, {latex_number(high)}]}}" for low, high in domain.spans)
    parts = {r"\times ".join(spans): "domain"}
    parts |= {text: ", ".join(names) if len(groups) > 1 else "all walls" for text, names in groups.items()}
    markup = "".join(f"<span><small>{name}</small>{mathml(text)}</span>" for text, name in parts.items())
    return f'<div class="walls">{markup}</div>'


def equation(problem: Problem) -> str:
    main = f'<div class="main">{mathml(equation_latex(problem), True)}</div>'
    return f'{main}<div class="definitions">{_definitions(problem)}</div>{_walls(problem)}'
