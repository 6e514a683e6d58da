"""The equation with its current values, its domain and its walls, typeset as MathML or as LaTeX."""

from fracheat.layouts.elements.mathml import mathml
from fracheat.solver.fields.field import AXES, Field
from fracheat.solver.fields.formula.latex import bracket, latex_name, latex_number, latex_text
from fracheat.solver.fields.weighted_terms import WeightedTerm
from fracheat.solver.memory.term import MemoryTerm
from fracheat.solver.model.grid import FLUX, VALUE
from fracheat.solver.operators.term import Term
from fracheat.solver.problem.problem import Problem, equation_of, units_of
from fracheat.solver.problem.read import named_values, steps_of
from fracheat.solver.problem.walls import is_spectral

_LONGEST_LINE = 130  # characters of LaTeX, which is about a notebook's width
_JUMPS = r"{\textstyle\int} \bar{D}\,{(u(x + z) - u(x))}\,\nu(dz)"


def _numbered(problem: Problem, method: str) -> list[str]:
    """Each term's LaTeX. If several have a density K, each K gets its term's number."""
    texts = [getattr(term, method)(problem.dim) for term in equation_of(problem).terms]
    if sum("K(z)" in text for text in texts) < 2:
        return texts
    return [text.replace("K(z)", f"K_{{{index}}}(z)") for index, text in enumerate(texts, 1)]


def _factor(term: WeightedTerm) -> str:
    return "" if term.weight == 1 else latex_number(term.weight) + r"\,"


def _sum(problem: Problem, texts: list[str]) -> str:
    """Of the terms, with their weights."""
    parts = []
    for term, text in zip(equation_of(problem).terms, texts, strict=True):
        parts.append(f"{'-' if text.startswith('-') else '+'} {_factor(term)}{text.removeprefix('-')}")
    return " ".join(parts).removeprefix("+")


def _plain_flow(problem: Problem) -> str:
    total = _sum(problem, _numbered(problem, "latex"))
    if len(equation_of(problem).terms) == 1:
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
    texts, depends_on = _numbered(problem, "latex"), equation_of(problem).diffusivity.depends_on
    divergences = [_divergence(term, problem.dim) for term in equation_of(problem).terms]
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


def _memory_terms(problem: Problem) -> list[tuple[MemoryTerm, str]]:
    """Each term that counts, with the subscript of its symbols: its number, if several are of its kind."""
    kinds = [term.kind for term in problem.memory or () if term.weight > 0]
    numbered = [(term, f"_{{{index}}}") for index, term in enumerate(problem.memory or (), 1) if term.weight > 0]
    return [(term, subscript * (kinds.count(term.kind) > 1)) for term, subscript in numbered]


def _derivative(problem: Problem) -> str:
    if problem.alpha is not None:
        return r"\partial_t u" if problem.alpha == 1 else rf"\partial_t^{{{latex_number(problem.alpha)}}} u"
    return " + ".join(_factor(term) + term.latex(subscript) for term, subscript in _memory_terms(problem))


def equation_latex(problem: Problem) -> str:
    flow = _conservative_flow(problem)[0] if problem.conservative else _plain_flow(problem)
    derivative, supply = _derivative(problem), ""
    if problem.supply != "0" and problem.alpha == 1:
        supply = " + q"
    elif problem.supply != "0":  # the memory acts on u less what has been supplied
        derivative = derivative.replace(" u", r" {(u - {\textstyle\int_0^t} q)}")
    return f"{derivative} = {flow}{_drift(problem)}" + (" + f" if problem.source != "0" else "") + supply


def _latex(field: Field) -> str:
    if field.table is not None:
        return rf"\text{{a table of {len(field.table.columns[0])} points}}"
    if field.plane_table is not None:
        return rf"\text{{a table of {len(field.plane_table.x)} × {len(field.plane_table.y)} points}}"
    return r"\text{a Python function}" if field.formula is None else field.formula.latex


def _definitions(problem: Problem) -> list[tuple[str, str]]:
    """Each one's key, if it has one, and its LaTeX."""
    shown = {"diffusivity": "D", "initial": "u_0"}
    shown |= {"initial_rate": r"\partial_t u_0"} if equation_of(problem).memory.is_wave else {}
    shown |= {"source": "f"} if problem.source != "0" else {}
    shown |= {"supply": "q"} if problem.supply != "0" else {}
    shown |= {"exact": r"u_{\mathrm{exact}}"} if problem.exact is not None else {}
    in_time = (term.definition(named_values(problem), subscript) for term, subscript in _memory_terms(problem))
    symbols = [*dict.fromkeys(in_time), *_numbered(problem, "definition")]
    symbols += _conservative_flow(problem)[1] if problem.conservative else []
    lines = {}
    for key, symbol in shown.items():
        field = getattr(equation_of(problem), key) or Field.zero(key, problem.dim)
        lines[key] = f"{symbol}{'(u)' * ('u' in field.depends_on)}", _latex(field)
    if components := [_latex(field) for field in equation_of(problem).velocity]:
        lines["velocity"] = ("v", components[0]) if problem.dim == 1 else (r"\vec{v}", bracket(", ".join(components)))
    # A parameter may have the very name.
    if "D" in problem.parameters and lines["diffusivity"][0] == "D" != lines["diffusivity"][1]:
        lines["diffusivity"] = r"\text{diffusivity}", lines["diffusivity"][1]
    keyed = [(key, f"{symbol} = {latex}") for key, (symbol, latex) in lines.items() if latex != symbol]
    if unit := units_of(problem).get("diffusivity"):
        keyed.append(("diffusivity", rf"D\text{{ in }}{latex_text(unit)}"))
    return [("", text) for text in symbols if text] + keyed


def _walls(problem: Problem) -> list[tuple[str, str]]:
    """Names, and their LaTeX. Sides that are alike are named together."""
    domain = equation_of(problem).domain
    if domain.is_centred:
        return []
    groups: dict[str, list[str]] = {}
    for side in (side for side in domain.sides() if side.end or not domain.has_centre):
        text = rf"\text{{{'inflow' if side.name in equation_of(problem).inflows else side.kind}}}"
        if side.kind in (VALUE, FLUX):
            text = ("u" if side.kind == VALUE else text) + f" = {_latex(equation_of(problem).walls[side])}"
        text += r",\text{ spectral}" * is_spectral(problem.walls or {}, side.name)
        groups.setdefault(text, []).append(side.name)
    spans = (rf"{{[{latex_number(low)},\, {latex_number(high)}]}}" for low, high in domain.spans)
    unit = rf"\,{latex_text(units_of(problem)['x'])}" if problem.units else ""
    parts = {r"\times ".join(spans) + unit: f"{domain.shape}, radii" if domain.radial_power else "domain"}
    if region := equation_of(problem).region:
        parts[_latex(region.condition)] = "region"
    everywhere = "outside" if region else "surface" if domain.has_centre else "all walls"
    parts |= {text: ", ".join(names) if len(groups) > 1 else everywhere for text, names in groups.items()}
    return [(name, text) for text, name in parts.items()]


def equation(problem: Problem) -> str:
    main = f'<div class="main">{mathml(equation_latex(problem), True)}</div>'
    definitions = "".join(
        f'<span data-key="{key}">{mathml(text, True)}</span>' if key else f"<span>{mathml(text, True)}</span>"
        for key, text in _definitions(problem)
    )
    walls = "".join(f"<span><small>{name}</small>{mathml(text)}</span>" for name, text in _walls(problem))
    return f'{main}<div class="definitions">{definitions}</div>' + f'<div class="walls">{walls}</div>' * bool(walls)


def statement_latex(problem: Problem) -> str:
    """All of the problem, for a notebook, which has no controls to show the numbers."""
    place = [rf"\text{{{name}: }} {text}" for name, text in _walls(problem)]
    if problem.X is not None:
        box = f"{{[-{latex_number(problem.X)}, {latex_number(problem.X)}]}}" + f"^{problem.dim}" * (problem.dim > 1)
        place = [rf"\text{{domain: }} {box}", rf"\text{{exterior: {problem.exterior}}}"]
    numbers = {"T": problem.T}
    if problem.tolerance is None:
        numbers |= dict(zip(("h", r"\tau"), steps_of(problem), strict=True))
        numbers |= {r"\text{grading}": problem.grading} if problem.grading != 1 else {}
    else:
        numbers[r"\text{tolerance}"] = problem.tolerance
    named = {latex_name(name): value for name, value in problem.parameters.items()}
    rows = [
        [equation_latex(problem)],
        [text for _, text in _definitions(problem)],
        _values(named),
        place,
        _values(numbers),
        [rf"\text{{{name} in }}{latex_text(unit)}" for name, unit in (problem.units or {}).items()],
    ]
    lines = ("& " + r",\quad ".join(line) for row in rows for line in _wrapped(row))
    return r"\begin{aligned} " + r" \\ ".join(lines) + r" \end{aligned}"


def _values(numbers: dict[str, float]) -> list[str]:
    return [f"{symbol} = {latex_number(value)}" for symbol, value in numbers.items()]


def _wrapped(texts: list[str]) -> list[list[str]]:
    lines: list[list[str]] = []
    for text in texts:
        if not lines or len("".join(lines[-1]) + text) > _LONGEST_LINE:
            lines.append([])
        lines[-1].append(text)
    return lines
