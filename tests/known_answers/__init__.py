"""Seeded problems whose answers are known without fracheat, which nothing in this package imports.

Each module here is a family of cases. `methods/` has the mathematics that answers them. `generated/` makes a
hard problem from any integer.
"""

from known_answers import long_jumps, media, nonlinear, periodic, plane, units, walls, whole_line


def cases():
    families = whole_line, periodic, walls, long_jumps, media, nonlinear, plane, units
    return [case for family in families for case in family.cases()]
