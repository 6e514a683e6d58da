"""Other ways to write our symbols and names."""

import unicodedata

_ITALICS = "".join(map(chr, [*range(0x1D44E, 0x1D455), *range(0x1D456, 0x1D468), *range(0x1D6FC, 0x1D715)]))
# One character for one, so that positions stay those of the typed text.
LOOKALIKES = str.maketrans("−–×·⋅∗÷µ" + _ITALICS, "--****/μ" + unicodedata.normalize("NFKC", _ITALICS))
SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")

_LETTERS = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho"
_LETTERS += " varsigma sigma tau upsilon phi chi psi omega"
GREEK = {chr(ord("α") + place): name for place, name in enumerate(_LETTERS.split())}

LIBRARIES = {
    **dict.fromkeys(("np", "numpy", "jnp", "torch"), "numpy"),
    **dict.fromkeys(("scipy.special", "sp.special", "special", "scipy"), "scipy"),
    **dict.fromkeys(("sympy", "sym", "smp", "mpmath", "mp"), "sympy"),
    "math": "math",
    "sp": "sp",  # SciPy or SymPy
}

MATLAB_SYMBOLS = {".*": "*", "./": "/", ".^": "^", "~=": "!=", "@": "@"}
SYMBOLS = {
    **MATLAB_SYMBOLS,
    **dict(zip("≤≥⩽⩾≠∧∨¬∈", ("<=", ">=", "<=", ">=", "!=", "and", "or", "not", "in"), strict=True)),
    "**": "^",
    "&&": "and",
    ":=": "=",
}

# LaTeX commands and Mathematica's \[Names], as kinds of token. Bars that say which side they are on become ‹ and ›.
COMMANDS = {
    command: kind
    for kind, commands in {
        "gap": r"\quad \qquad",
        "space": r"\, \; \: \! \> \displaystyle \textstyle \rm \left \right \left. \right."
        r" \big \Big \bigg \Bigg \bigl \Bigl \biggl \Biggl \bigr \Bigr \biggr \Biggr",
        "$": r"$ $$ \( \) \[ \]",
        "*": r"\cdot \times \ast \[Times]",
        "/": r"\div",
        "<": r"\lt",
        ">": r"\gt",
        "<=": r"\le \leq \leqslant \[LessEqual]",
        ">=": r"\ge \geq \geqslant \[GreaterEqual]",
        "!=": r"\ne \neq \[NotEqual]",
        "==": r"\[Equal]",
        "=": r"\equiv \coloneqq",
        "and": r"\land \wedge \[And]",
        "or": r"\lor \vee \[Or]",
        "not": r"\lnot \neg \[Not]",
        "in": r"\in",
        "frac": r"\frac \dfrac \tfrac \cfrac \nicefrac",
        "root": r"\sqrt",
        "row": r"\\",
        "[": r"\lbrack",
        "]": r"\rbrack",
        r"\{": r"\{ \lbrace",
        r"\}": r"\} \rbrace",
        "|": r"\vert",
        "‹": r"\lvert \left| \bigl| \Bigl| \biggl| \Biggl|",
        "›": r"\rvert \right| \bigr| \Bigr| \biggr| \Biggr|",
        "⌊": r"\lfloor",
        "⌋": r"\rfloor",
        "⌈": r"\lceil",
        "⌉": r"\rceil",
    }.items()
    for command in commands.split()
}
# Commands that stand for a name, other than their own.
NAMED = {r"\Gamma": "Γ", r"\[CapitalGamma]": "Γ", r"\[ExponentialE]": "e", r"\infty": "inf", r"\[Infinity]": "inf"}
NAMED |= {f"\\{name}": letter for letter, name in GREEK.items()}
NAMED |= {f"\\[{name.title()}]": letter for letter, name in GREEK.items()}
NAMED |= {r"\varepsilon": "ε", r"\varphi": "φ"}

KEYWORDS = {"and": "and", "or": "or", "not": "not", "if": "if", "else": "else", "True": "true"}
# Inside \text{…}
PROSE = {
    **KEYWORDS,
    **dict.fromkeys(("for", "when", "where"), "if"),
    **dict.fromkeys(("otherwise", "elsewhere"), "else"),
    "": "space",
}
INFINITIES = ("inf", "Inf", "Infinity", "oo", "∞")
