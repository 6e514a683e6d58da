"""The problem ∂ₜᵅu = D·Lu − v·∇u + f: one frozen, validated value that is also the file format and the cache key."""

from __future__ import annotations  # or help() spells out every alias of a type

import copy
import numbers
import os
import reprlib
from collections.abc import Mapping, Sequence
from dataclasses import InitVar, dataclass, replace
from functools import partial
from typing import Any, Self

import numpy as np

from fracheat.solver.fields.field import Definition, Field, normalise, normalise_data
from fracheat.solver.fields.keys import Key, check_names, check_values, declared, keys_of, plain, with_parameters
from fracheat.solver.fields.validation import choice, exponent, number_in
from fracheat.solver.memory import check_memory
from fracheat.solver.model.domain import EXTERIORS, check_domain
from fracheat.solver.model.equation import Equation
from fracheat.solver.model.region_resolution import QUICK_UP_TO, check_resolved
from fracheat.solver.model.shapes import FLAT, SHAPES
from fracheat.solver.model.walls import SPECTRAL, WALL_KINDS
from fracheat.solver.operators import check_terms, fitted_terms
from fracheat.solver.operators.term import Setting
from fracheat.solver.problem.derivative_keys import check_derivative, check_wave
from fracheat.solver.problem.key_units import KeyUnits
from fracheat.solver.problem.mesh_keys import LOOSEST, MESH_KEYS, SHORTEST, TIGHTEST, check_choice, check_size
from fracheat.solver.problem.observe_key import check_observe
from fracheat.solver.problem.parameters import check_parameters, is_from_quantities
from fracheat.solver.problem.problem_file import check_top_level, read_toml, write_toml
from fracheat.solver.problem.read import quantities_of, read_domain, read_equation, steps_of, walls_of
from fracheat.solver.problem.region_key import check_region, check_region_walls
from fracheat.solver.problem.shape_key import check_isotropic, check_radii, check_shape
from fracheat.solver.problem.units.quantities import as_numbers
from fracheat.solver.problem.units.system import check_units
from fracheat.solver.problem.walls import check_fluxes, check_spectral, check_walls
from fracheat.solver.space.elements.discretisation import ElementDiscretisation
from fracheat.solver.space.lattice.discretisation import LatticeDiscretisation
from fracheat.solver.support.errors import ProblemError
from fracheat.solver.support.frozen_table import FrozenTable
from fracheat.solver.support.memo import remembered
from fracheat.solver.support.pickling import PickledAsData

FORMAT = 3
_UNSTATED: Any = np.False_  # the default of `conservative`: false, but not the False that a user writes

KEPT_AS_TYPED = ("domain", "X", "T", "h", "tau", "units")  # their units do not depend on α and s
_SHAPES = {name: name.capitalize() for name in SHAPES}
_extent = partial(number_in, low=SHORTEST, high=1e30)
_grading = partial(number_in, low=1, high=1000)
_order = partial(exponent, highest=2)
_tolerance = partial(number_in, low=TIGHTEST, high=LOOSEST)


def _dimension(key: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or value not in (1, 2, 3):
        raise ProblemError(key, "must be 1, 2 or 3")
    return int(value)  # type: ignore[call-overload]


def _switch(key: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ProblemError(key, f"must be true or false, not {reprlib.repr(value)}")
    return bool(value)


def _as_typed(parameters: Any) -> Any:
    """Return the parameters with each quantity as its text, so that it is read anew in any other units."""
    if not isinstance(parameters, Mapping):
        return parameters
    return {name: own.text if is_from_quantities(own) else own for name, own in parameters.items()}


def _components(key: str, value: Any) -> tuple[Definition, ...]:
    value = value.tolist() if isinstance(value, np.ndarray) else value
    components = value if isinstance(value, list | tuple) else [value]
    return tuple(normalise_data(f"{key}[{axis}]", component) for axis, component in enumerate(components[:4]))


@dataclass(frozen=True, kw_only=True)
class Problem(PickledAsData, stored_as="Problem"):
    """The equation ∂ₜᵅu = D·Lu − v·∇u + f, with its data and the accuracy wanted.

    The arguments are the keys of a problem file. Any consistent units serve, or name them in `units`. A *field* is a
    number, a formula such as ``"exp(-x^2)"``, or a callable. A number may be a formula in the `parameters`. A problem
    is frozen: vary it with `dataclasses.replace`.

    Parameters
    ----------
    alpha : float, optional
        The order α of the Caputo derivative, in (0, 2]. Above 1, u is a wave. Give this or `memory`.
    operator : dict or list of dict
        The terms of L, which are added, such as ``{"kind": "fractional", "s": 0.75}`` for −(−Δ)ˢ, or
        ``{"kind": "laplacian"}``.
    diffusivity : field or table
        D(x, t, u) ≥ 0, in length^(2s)/time^α. A table is ``{"x": […], "value": […]}``, or the same against u.
        Its values may be formulas in the `parameters`.
    initial : field or table
        u₀(x), in the unit of u.
    X : float, optional
        A length: the box is [−X, X] on every axis. Give this or `domain`.
    T : float
        The final time.
    h, tau : float, optional
        The steps of the L1 scheme, a length and a time. Give both, or else `tolerance`.
    tolerance : float, optional
        The error allowed, as a share of max|u|, from 1e-10 to 1e-2. The method and the meshes are then chosen for you.
    dim : {1, 2, 3}, default 1
        The number of axes. A `domain` sets it.
    exterior : {"frozen", "zero", "periodic"}, default "frozen"
        What u is outside [−X, X]. "frozen" keeps u₀ there on a mesh, and means the whole space with a tolerance.
    grading : float, default 1
        The time levels are T·(n/N)^grading. With (2 − α)/α, the L1 scheme has order 2 − α.
    source : field, default "0"
        f(x, t, u), in the unit of u over time^α.
    exact : field, optional
        A known solution u(x, t), to measure the error against. It is used only if it solves the problem.
    domain : list of pairs, optional
        The two ends of each axis, such as ``[[0, 1]]``, in place of `X` and `exterior`.
    walls : dict, optional
        For each side of the `domain`, or for "all": ``{"value": field}``, ``{"flux": field}``, "sealed", "open" or
        "periodic". The sides are "left" and "right", "bottom" and "top", "back" and "front". A flux counts inwards.
        ``{"value": field, "spectral": True}`` gives the spectral operator in place of the restricted one.
    conservative : bool, default False
        Use ∇·(D∇u) and ∇·(vu), which keep the mass, in place of D·Δu and v·∇u.
    velocity : list of fields, optional
        v(x, t) along each axis, in length/time^α.
    parameters : dict, optional
        Named numbers that all formulas may use, and that `fit` can vary.
    memory : dict or list of dict, optional
        The terms of the derivative in time, which are added, in place of `alpha`:
        ``{"kind": "caputo", "alpha": 0.5, "tempering": 2}``, ``{"kind": "exchange", "rate": 2}`` or
        ``{"kind": "distributed", "density": "2*a"}``. Each may have a `weight`.
    initial_rate : field or table, default "0"
        ∂ₜu at t = 0, for α above 1.
    region : str, optional
        A condition such as ``"x^2 + y^2 < 1"``. u is solved where it holds within the `domain`, and elsewhere has the
        value of the wall "all". It needs a mesh.
    shape : {"flat", "cylinder", "sphere"}, default "flat"
        In a cylinder or a sphere, x is the radius, and the centre needs no wall. They need a `tolerance`.
    supply : field, default "0"
        q(x, t), a true rate of amount: ∫u grows by exactly ∫q, under any memory. A wall may be ``{"inflow": field}``.
    observe : dict, optional
        What instruments see, as named formulas in t such as ``{"released": "1 - mean(u)"}``. They may use ``u(x)``,
        ``integral(f)``, ``mean(f)``, ``mean(f, where)``, ``flux(x)``, ``passed(side)``, ``outflow(side)`` and
        ``cumulative(f)``.
    units : dict, optional
        Those of every plain number and of the results, such as ``{"length": "cm", "time": "s"}``; "u" may be named too.
        Then any number, within a formula too, may have a unit of its own: ``"5.1 [um]"``.

    Raises
    ------
    ProblemError
        If an argument is invalid. It names the key and the cause.

    Examples
    --------
    >>> import fracheat
    >>> rod = fracheat.Problem(
    ...     alpha=1, operator={"kind": "laplacian"}, diffusivity=0.5, initial="sin(x)",
    ...     domain=[[0, "pi"]], walls={"all": {"value": 0}}, T=2, tolerance=1e-6,
    ... )
    >>> from dataclasses import replace
    >>> replace(rod, alpha=0.5).alpha
    0.5
    """

    alpha: float | None = declared(
        Key(_order, "exponent", "α", "The lower this order, the longer the memory. Above 1, u is a wave", symbol="α"),
        None,
    )
    operator: Sequence[Any] = declared(Key(check_terms, "terms", "Operator", "The terms of L, which are added"))
    diffusivity: Definition = declared(
        Key(normalise_data, "data", "Diffusivity", "How fast u spreads; never negative", symbol="D")
    )
    initial: Definition = declared(Key(normalise_data, "data", "Initial data", "The shape of u at t = 0", symbol="u₀"))
    X: float | None = declared(Key(_extent, "number", "Half-width X", "The box runs from −X to X"), None)
    T: float = declared(Key(_extent, "number", "Final time T", "The run ends here"))
    h: float | None = declared(Key(_extent, "step", "h", "The distance between the grid's points"), None)
    tau: float | None = declared(Key(_extent, "step", "τ", "The length of a time step", symbol="τ"), None)
    tolerance: float | None = declared(
        Key(_tolerance, "share", "Tolerance", "The error allowed, as a share of max|u|", since=2), None
    )
    dim: int = declared(Key(_dimension, "dimension", "Dimension", "The number of axes"), 1)
    exterior: str = declared(
        Key(partial(choice, options=EXTERIORS), "choice", "Exterior", "What u is outside the box", options=EXTERIORS),
        "frozen",
    )
    grading: float = declared(
        Key(_grading, "number", "Grading", "Above 1, early steps are shorter. (2 − α)/α is best"), 1.0
    )
    source: Definition = declared(
        Key(normalise, "formula", "Source f", "How fast u is added, or taken away if negative", symbol="f"), "0"
    )
    exact: Definition | None = declared(
        Key(normalise, "formula", "Exact u", "A solution that you know, to measure the error against"), None
    )
    domain: Sequence[Any] | None = declared(
        Key(check_domain, "spans", "Domain", "The two ends of each axis, in place of X and the exterior", since=2), None
    )
    walls: Mapping[str, Any] | None = declared(
        Key(check_walls, "walls", "Walls", "What each side of the domain is", since=2), None
    )
    conservative: bool = declared(
        Key(_switch, "switch", "Conservative", "∇·(D∇u) and its nonlocal form, which keep the mass", since=2), _UNSTATED
    )
    velocity: Sequence[Definition] | None = declared(
        Key(_components, "formulas", "Velocity v", "Drift: a formula for each axis", symbol="v", since=2), None
    )
    parameters: Mapping[str, float] = declared(
        Key(check_parameters, "parameters", "Parameters", "Named numbers for all formulas", since=2), FrozenTable()
    )
    memory: Sequence[Any] | None = declared(
        Key(check_memory, "memory", "Memory", "The terms of the derivative in time, which are added", since=3), None
    )
    initial_rate: Definition = declared(
        Key(normalise_data, "data", "Initial rate", "How fast u changes at t = 0, in a wave", symbol="∂ₜu₀", since=3),
        "0",
    )
    region: str | None = declared(
        Key(check_region, "condition", "Region", "u is solved where this holds, as in x^2 + y^2 < 1", since=3), None
    )
    shape: str = declared(
        Key(check_shape, "choice", "Shape", "If it is round, x is the radius", options=_SHAPES, since=3),
        FLAT,
    )
    supply: Definition = declared(
        Key(
            normalise, "formula", "Supply q", "The true amount that is added in each unit of time", symbol="q", since=3
        ),
        "0",
    )
    observe: Mapping[str, str] = declared(
        Key(check_observe, "observables", "Observables", "What an instrument sees, against time", since=3),
        FrozenTable(),
    )
    units: Mapping[str, str] | None = declared(
        Key(check_units, "named_units", "Units", "Those of every plain number, and of the results", since=3), None
    )
    # Whether `conservative` was given as false. `replace` passes every key, so it has to pass this on too.
    _has_chosen_form: InitVar[bool | None] = None

    def __post_init__(self, _has_chosen_form: bool | None) -> None:
        has_chosen = self.conservative is False if _has_chosen_form is None else _has_chosen_form
        object.__setattr__(self, "_has_chosen_form", has_chosen)
        if self.units is not None:
            object.__setattr__(self, "units", check_units("units", self.units))
        quantities = {text: quantity.value for text, quantity in quantities_of(self).items()}
        parameters = check_parameters("parameters", _as_typed(self.parameters), quantities)
        known = {**parameters, **quantities}
        numbers = with_parameters(vars(self), Problem, known) | {"parameters": parameters}
        terms = {"operator": check_terms("operator", self.operator, known)}
        memory = {} if self.memory is None else {"memory": check_memory("memory", self.memory, known)}
        for name, value in (numbers | terms | memory).items():
            object.__setattr__(self, name, value)
        check_values(self)
        check_derivative(self.alpha, self.memory is not None, self.initial_rate)
        self._check_place()
        check_choice(self.h, self.tau, self.grading, self.tolerance)
        in_density = FrozenTable({name: value for name, value in known.items() if name != "r"})  # r is the jump there
        setting = Setting(steps_of(self).h, read_domain(self).half_width, in_density)
        object.__setattr__(self, "operator", fitted_terms(self.operator, self.dim, setting))
        check_size(read_domain(self), self.T, *steps_of(self), self.grading)
        if self.shape != FLAT:
            check_isotropic(self.shape, self.operator)
        if walls := walls_of(self):
            if self.region is not None:
                check_region_walls(walls, read_domain(self))
            check_fluxes(walls, read_domain(self), self.operator)
            check_spectral(walls, read_domain(self), self.operator)
        if self.velocity is not None and len(self.velocity) != self.dim:
            raise ProblemError("velocity", f"needs one formula for each axis: {self.dim} in {self.dim}D")
        equation = equation_of(self)
        check_wave(equation)
        if quantities:
            KeyUnits(self, equation).check()
        if equation.region and self.tolerance is None and equation.grid.size <= QUICK_UP_TO:
            check_resolved(equation.region.condition, equation.grid)
        on_a_mesh = LatticeDiscretisation.unsupported(equation)
        if on_a_mesh and (with_a_tolerance := ElementDiscretisation.unsupported(equation)):
            raise ProblemError(*(on_a_mesh if self.shape == FLAT else with_a_tolerance))

    def _check_place(self) -> None:
        if self.shape != FLAT:
            check_radii(self.shape, self.domain, self.region is not None)
        if self.domain is None:
            if self.walls is not None:
                raise ProblemError("walls", "need a domain, such as domain = [[0, 1]], in place of X")
            if self.region is not None:
                remedy = 'give one around it, with walls.all = { value = "0" }'
                raise ProblemError("region", "needs a domain, in place of X", remedy=remedy)
            if self.X is None:
                raise ProblemError("X", "is missing; give it, or a domain with its walls")
            return
        for name in ("X", "exterior"):
            if getattr(self, name) != KEYS[name].default:
                raise ProblemError(name, "cannot stand beside a domain, whose ends and walls take its place")
        if self.dim not in (1, len(self.domain)):
            raise ProblemError("dim", f"is {self.dim}, but the domain has {len(self.domain)} pairs of ends")
        object.__setattr__(self, "dim", len(self.domain))

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        """Return the problem with these keys.

        Parameters
        ----------
        data : mapping
            The keys, as `to_dict` or a parsed problem file gives them. `format` may be left out.

        Returns
        -------
        Problem

        Raises
        ------
        ProblemError
            If a key is missing, unknown or invalid.
        """
        if not isinstance(data, Mapping):
            raise ProblemError("problem", f"must be a table of keys and values, not {type(data).__name__}")
        values = dict(data)
        version = values.pop("format", FORMAT)
        if isinstance(version, bool) or version not in range(1, FORMAT + 1):
            raise ProblemError("format", f"must be 1 to {FORMAT}; a file with a higher one needs a newer fracheat")
        check_top_level(values, KEYS)
        check_names(values, cls)
        return cls(**values)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> Self:
        """Return the problem in a TOML file.

        Parameters
        ----------
        path : str or path-like
            The file, as `save` or the dashboard writes it.

        Returns
        -------
        Problem

        Raises
        ------
        ProblemError
            If the file is no TOML, or its problem is invalid.
        """
        return cls.from_dict(read_toml(path))

    def to_dict(self) -> dict[str, Any]:
        """Return the keys in use, as `from_dict` takes them.

        Returns
        -------
        dict
            Texts, numbers, lists and dicts, with the oldest `format` that can hold them. A callable stays as it is.
        """
        given = {name: key for name, key in keys_in_use(self).items() if getattr(self, name) is not None}
        values = {name: plain(getattr(self, name)) for name in given}
        equation = equation_of(self)
        formats = [*(key.since for key in given.values()), *map(_format_for, equation.fields)]
        formats += [3] * equation.memory.is_wave
        kinds = (kind for wall in (self.walls or {}).values() if not isinstance(wall, str) for kind in wall)
        formats += [3 if kind == SPECTRAL else WALL_KINDS[kind].since for kind in kinds]
        return {"format": max(formats), **values}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the problem to a TOML file.

        Parameters
        ----------
        path : str or path-like
            The file, which is overwritten.

        Raises
        ------
        ProblemError
            If a field is a callable, which has no text. The file is then left alone.
        """
        text = to_toml(self)
        with open(path, "w", encoding="utf-8") as file:
            file.write(text)

    def _repr_latex_(self) -> str:
        """Return the typeset equation, which a notebook shows."""
        from fracheat.callbacks.notebook.display import problem_latex

        return problem_latex(self)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        """Return a copy without checking it again, since a callable may belong to an object that is half copied."""
        twin = memo[id(self)] = object.__new__(type(self))
        twin._set(copy.deepcopy(vars(self), memo))
        return twin

    def _to_plain(self) -> dict[str, Any]:
        return self.to_dict() | ({"conservative": self.conservative} if has_chosen_form(self) else {})

    def _from_plain(self, data: dict[str, Any]) -> None:
        self._set(vars(Problem.from_dict(data)))


KEYS = keys_of(Problem)
FUNCTION_KEYS = [name for name, key in KEYS.items() if key.control in ("data", "formula")]


# What follows from a problem stands outside the class, which is public and has to stay small.


def keys_in_use(problem: Problem) -> dict[str, Key]:
    """Return the keys to write: those of format 1, and later ones only if set, which older releases could not read."""
    replaced = ("X", "dim", "exterior") * (problem.domain is not None) + MESH_KEYS * (problem.tolerance is not None)
    replaced += ("alpha",) * (problem.memory is not None)
    keys = {name: key for name, key in KEYS.items() if name not in replaced}
    stated = {name for name, key in keys.items() if key.since == 1 or getattr(problem, name) != key.default}
    stated |= {"conservative"} if problem.domain is not None and has_chosen_form(problem) else set()
    return {name: key for name, key in keys.items() if name in stated}


def has_chosen_form(problem: Problem) -> bool:
    """Return whether its author wrote `conservative = false`, rather than leaving the key out."""
    return bool(vars(problem).get("_has_chosen_form"))


def _format_for(field: Field) -> int:
    """Return the first format that holds the field: 2 for a table in x and y, and 3 for one in u or of formulas."""
    is_new = field.has_table_of_formulas or (field.table and field.table.variable == "u")
    return 3 if is_new else 2 if field.plane_table else 1


def to_toml(problem: Problem) -> str:
    return write_toml(problem.to_dict())


def equation_of(problem: Problem) -> Equation:
    """Return what the problem means. Raise ProblemError if a field cannot be read."""
    # A callable may answer differently next time, so nothing that was learnt of its last field may be found again.
    if _has_callables(problem):
        return read_equation(problem)
    return remembered(problem, Equation, lambda: read_equation(problem))


def meshed_equation_of(problem: Problem) -> Equation:
    """Return the equation of `with_mesh(problem)`, without checking that problem anew where only its keys differ."""
    if problem.tolerance is None or read_domain(problem).is_absorbing or _has_callables(problem):
        return equation_of(with_mesh(problem))
    return remembered(problem, meshed_equation_of, lambda: replace(equation_of(problem), tolerance=None))


def _has_callables(problem: Problem) -> bool:
    def found() -> bool:
        walls = (own for wall in (problem.walls or {}).values() if not isinstance(wall, str) for own in wall.values())
        in_memory = (given for term in problem.memory or () for given in vars(term).values())
        others = (*(problem.velocity or ()), *walls, *in_memory)
        return any(map(callable, (*(getattr(problem, name) for name in FUNCTION_KEYS), *others)))

    return remembered(problem, callable, found)


def units_of(problem: Problem | None) -> Mapping[str, str]:
    """Return `KeyUnits.labels`, such as "cm²/s^0.8" for "diffusivity". There are none without `units`."""
    if problem is None or problem.units is None:
        return {}
    return remembered(problem, KeyUnits, lambda: KeyUnits(problem, equation_of(problem)).labels())


def in_plain_numbers(problem: Problem) -> Problem:
    """Return the same problem with its quantities converted for good, so that α and s may change.

    Its lengths and times keep their texts, since they do not depend on the orders.
    """
    if not (quantities := quantities_of(problem)):
        return problem
    given = {name: plain(getattr(problem, name)) for name in KEYS if name not in KEPT_AS_TYPED}
    changes = {name: numbers for name, own in given.items() if (numbers := as_numbers(own, quantities)) != own}
    if not changes:
        return problem
    changes["parameters"] = {name: float(own) for name, own in problem.parameters.items()}
    return remembered(problem, in_plain_numbers, lambda: replace(problem, **changes))


def with_mesh(problem: Problem) -> Problem:
    """Return the problem on a mesh. A tolerance is replaced by the steps at which its solution is returned."""
    if problem.tolerance is None:
        return problem
    domain = read_domain(problem)
    keys = steps_of(problem)._asdict() | (domain.real_walls() if domain.is_absorbing else {})
    return remembered(problem, Problem, lambda: replace(problem, tolerance=None, **keys))


def with_tolerance(problem: Problem, tolerance: float) -> Problem:
    """Return the problem with this tolerance in place of its mesh."""
    if problem.tolerance is None:
        return replace(problem, tolerance=tolerance, h=None, tau=None, grading=1)
    # No other key's check reads the tolerance's value, and a fit changes it for each of its solves.
    twin = object.__new__(type(problem))
    twin._set(vars(problem) | {"tolerance": _tolerance("tolerance", tolerance)})
    if not _has_callables(problem):
        remembered(twin, Equation, lambda: replace(equation_of(problem), tolerance=twin.tolerance))
    return twin
