"""A key of a problem or of an operator's term, declared once. The file, the form, the link and the script follow."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import MISSING, dataclass, field, fields, replace
from typing import Any

from fracheat.solver.fields.validation import NamedNumber, check_keys, named_numbers, resolved
from fracheat.solver.support.memo import remembered


@dataclass(frozen=True)
class Key:
    check: Callable[[str, Any], Any]  # takes the key's name and a value; returns the value in its normal form
    control: str  # how a form writes and shows it: one of layouts/form.py's CONTROLS
    label: str
    hint: str
    examples: tuple[str, str] = ("", "")  # what a new term starts with, in 1D and in 2D
    symbol: str = ""  # in an equation or a legend
    options: Mapping[str, str] = field(default_factory=dict)  # of a choice, with their titles
    since: int = 1  # the format that brought it. A later key is written only where it differs from its default
    default: Any = ...  # set by `declared`

    @property
    def holds_numbers(self) -> bool:
        return self.control in ("exponent", "number", "step", "spans", "vector", "vectors")

    @property
    def is_required(self) -> bool:
        return self.default is ...


def declared(key: Key, default: Any = ...) -> Any:
    """Return the dataclass field for this key."""
    return field(default=MISSING if default is ... else default, metadata={"key": replace(key, default=default)})


def keys_of(cls: type) -> dict[str, Key]:
    return remembered(cls, Key, lambda: {f.name: f.metadata["key"] for f in fields(cls) if "key" in f.metadata})


def check_values(record: Any) -> None:
    """Put each value of a frozen dataclass into its normal form. None stands for a key that was left out."""
    for name, key in keys_of(type(record)).items():
        value = getattr(record, name)
        if value is not None or key.default is not None:
            object.__setattr__(record, name, key.check(name, value))


def with_parameters(values: Mapping[str, Any], cls: type, parameters: Mapping[str, float]) -> dict[str, Any]:
    """Return those of the values that are numbers, with formulas in the parameters worked out."""
    numbers = (name for name, key in keys_of(cls).items() if key.holds_numbers and name in values)
    return {name: resolved(name, values[name], parameters) for name in numbers}


def parameters_in(record: Any) -> set[str]:
    """Return the names of the parameters that the record's numbers are formulas in."""
    numbers = (number for name in keys_of(type(record)) for number in named_numbers(getattr(record, name)))
    return {name for number in numbers for name in number.names}


def plain(value: Any) -> Any:
    """Return the value as a file holds it."""
    if isinstance(value, NamedNumber):
        return value.text
    if isinstance(value, Mapping):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, tuple):
        return list(map(plain, value))
    return value.to_dict() if hasattr(value, "to_dict") and not callable(value) else value


def check_names(given: Collection[str], cls: type) -> None:
    check_keys(given, keys_of(cls), [name for name, key in keys_of(cls).items() if key.is_required])
