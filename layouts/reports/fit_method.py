"""What a fit assumes, and how it was made, in sentences for a thesis. They follow from the problem that was fitted."""

from collections.abc import Iterator
from importlib.metadata import version

from fracheat.solver.fitting.measurements import Measurements
from fracheat.solver.fitting.numbers import in_words, split_name
from fracheat.solver.fitting.setups.temperature import REFERENCE
from fracheat.solver.fitting.summary import FitSummary
from fracheat.solver.model.grid import FLUX, OPEN, SEALED, VALUE
from fracheat.solver.problem.problem import Problem, equation_of, units_of

_WALLS = {
    VALUE: "u is prescribed, so that the surface offers no resistance",
    FLUX: "the flux is prescribed",
    SEALED: "nothing passes",
    OPEN: "the medium goes on without end",
}
_VARIABLES = {"x": "place", "y": "place", "z": "place", "t": "time", "u": "u"}


def assumptions(fitted: Problem, data: Measurements, outcome: FitSummary) -> Iterator[str]:
    equation, units = equation_of(fitted), units_of(fitted)
    domain, length = equation.domain, f" {units['x']}" if units else ""
    spans = " × ".join(f"{low:.6g} to {high:.6g}" for low, high in domain.spans) + length
    if domain.radial_power:
        yield f"The sample is a {domain.shape}, in which u depends on the radius x alone, from {spans}."
    else:
        yield f"The sample is flat, and u varies in {domain.dim} dimension{'s' * (domain.dim > 1)}, over {spans}."
    for kind, meaning in _WALLS.items():
        if sides := [side.name for side in domain.sides(kind) if side.end or not domain.has_centre]:
            place = "surface" if domain.has_centre else f"{in_words(sides)} end{'s' * (len(sides) > 1)}"
            yield f"At the {place}, {meaning}."
    start = (
        "is the earliest measured profile"
        if data.start
        else "is as stated"
        if equation.initial.depends_on
        else "is uniform"
    )
    yield f"At t = 0, u {start}. The sample keeps its size."
    depends = dict.fromkeys(_VARIABLES[name] for name in sorted(equation.diffusivity.depends_on))
    yield f"D depends on {in_words(depends)}." if depends else "D is the same at every place, time and concentration."
    if REFERENCE in fitted.parameters:
        yield f"Between the experiments, D follows Arrhenius' law. It is given at {fitted.parameters[REFERENCE]:g} K."
    if len(data.experiments) > 1 and (conditions := data.experiments[0].conditions):
        each = (f"{name} (in {units[name]})" if name in units else name for name in conditions)
        yield f"Each experiment has its own {in_words(each)}, from the data's columns."
    for name in (name for name in data.quantities if name in fitted.observe):
        yield f"The instrument reads {name} = {fitted.observe[name]}."
    free = {split_name(fitted, name)[0] for name in outcome.best.values} | {REFERENCE, *data.experiments[0].conditions}
    if fixed := [
        f"{name} = {value:.6g} {units.get(name, '')}".strip()
        for name, value in fitted.parameters.items()
        if name not in free
    ]:
        yield f"These count as exact, so their own errors are not in the intervals: {in_words(fixed)}."


def method(fitted: Problem, data: Measurements, outcome: FitSummary) -> str:
    if data.stated_sigma is not None:
        weights = "each weighted by its stated error"
    else:
        weights = "with equal weights" if outcome.nominal_sigma is None else "each weighted by the scale of its error"
    if fitted.tolerance is None:
        scheme = "by the L1 scheme of del Teso and Płociniczak on a graded mesh"
    else:
        scheme = f"on adaptive spectral elements, to a relative tolerance of {fitted.tolerance:g}"
    among = f" from {len(data.experiments)} experiments" * (len(data.experiments) > 1)
    sentences = [
        f"The model was fitted to {len(data.t):,} values{among} with fracheat {version('fracheat')}, "
        f"by trust-region least squares, {weights}.",
        f"The free numbers were {in_words(outcome.best.values)}. The equation was solved {scheme}.",
    ]
    if outcome.uncertainty:
        sentences += [
            f"The numerical error at the data's points is about {outcome.numerical_error:.0e}, "
            f"against a root mean square misfit of {outcome.best.rms:.2g}.",
            f"The 95% intervals come from the model's derivatives at the best fit. {outcome.interval_basis}",
        ]
    if outcome.classical:
        sentences.append(
            "The same model was fitted with α = s = 1, and the two were compared by their likelihood ratio."
        )
    if tried := [rival.title for rival in outcome.rivals if rival.model]:
        sentences.append(
            f"Other explanations were fitted to the same data ({in_words(tried)}) and ranked by Akaike's corrected "
            "criterion, with allowance for correlated residuals. Those within 6 of the best count as plausible."
        )
    return " ".join(sentences)
