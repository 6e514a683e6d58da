"""`fracheat experiments`."""

from fracheat.solver.fitting.setups.answers import EXAMPLES
from fracheat.solver.fitting.setups.kinds import all_kinds


def experiments_command() -> None:
    for kind in all_kinds().values():
        print(f"{kind.name}: {kind.summary}")
        for own in kind.questions:
            choices = "; ".join(f"{option.value} ({option.label})" for option in own.options)
            example = f"As in {EXAMPLES[own.kind]}" if own.kind in EXAMPLES else ""
            texts = [
                f"{own.label}: {choices}" if choices else own.label,
                own.hint,
                example,
                f"If blank, {own.blank.label}" if own.blank else "",
            ]
            print(f"    {own.name:<13}{'. '.join(filter(None, texts))}")
    print("\nWhere a header has no unit, give time_unit or length_unit. A profile without a time needs its duration.")
    print("For example: fracheat fit bead release.csv --set diameter=2mm. Without a file, it takes a sample.")
