"""The public interface as the text of a stub, which griffe compares with that of a release.

It is taken from the running package, since the source does not show the defaults of `Problem`'s declared keys. Run this
file to print it.
"""

import inspect

import numpy as np

import fracheat

_MADE_BY_THE_PACKAGE_ALONE = ("FitResult",)  # the arguments of its constructor are inner objects


def interface_stub():
    parts = (
        _class(name, item) if inspect.isclass(item := getattr(fracheat, name)) else [_function(name, item)]
        for name in fracheat.__all__
    )
    return "\n".join("".join(f"{line}\n" for line in part) for part in parts)


def _class(name, cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("fracheat")]
    bases = [base.__name__ for base in cls.__mro__[:-1] if base not in own]
    members = {key: None for base in own for key in (*inspect.get_annotations(base), *vars(base))}
    lines = []
    for key in members:
        is_constructor = key == "__init__" and name not in _MADE_BY_THE_PACKAGE_ALONE
        if is_constructor or not key.startswith("_"):
            item = getattr(cls, key, None)
            lines.append(_function(key, item) if callable(item) else f"{key}: ...")
    return [f"class {name}({', '.join(bases)}):", *(f"    {line}" for line in lines or ["..."])]


def _function(name, function):
    """Private arguments are no promise. Nor are *args and **kwargs, behind which griffe would let an argument go."""
    kept = [
        one.replace(
            annotation=one.empty, default=one.default.item() if isinstance(one.default, np.generic) else one.default
        )
        for one in inspect.signature(function).parameters.values()
        if not one.name.startswith("_") and one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
    ]
    return f"def {name}{inspect.Signature(kept)}: ...".replace("<factory>", "...")


if __name__ == "__main__":
    print(interface_stub(), end="")
