"""Functions of time whose Caputo derivatives are known, for solutions that are chosen first and given their source."""

import math


def clock(alpha, kind):
    """The formulas of a function that starts at 1, and of its derivative."""

    def power(size, exponent, base="t"):
        factor = size * math.gamma(1 + exponent) / math.gamma(1 + exponent - alpha)
        return f"({size})*{base}^{exponent}", f"({factor})*{base}^{exponent - alpha:.14g}"

    if kind == "relaxing":
        return f"ml({alpha}, -2*t^{alpha})", f"(-2*ml({alpha}, -2*t^{alpha}))"
    terms = {
        "rising": [power(1, alpha)],
        "turning": [power(-1.2, alpha), power(0.5, 2 * alpha), power(0.6, 3)],
        "kicked": [power(-0.4, alpha), power(1.5, alpha + 0.5, "max(t - 0.4137, 0)")],
    }[kind]
    values, derivatives = zip(*terms, strict=True)
    return f"(1 + {' + '.join(values)})", f"({' + '.join(derivatives)})"
