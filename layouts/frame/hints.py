"""One line on each button, plot and symbol. A field's line is the hint of its key. scripts/hints.js shows them."""

from fracheat.solver.fields.formula.vocabulary import FUNCTIONS

# By a button's action and value, by its action alone, or by an element's id.
CONTROLS = {
    "view solution": "u over space and time, and how large its error is",
    "view compare": "How wide, how high and how heavy u is, for this run and those that you pin",
    "view walkers": "The random walk that the equation describes",
    "view fit": "Find α, s and D from your measurements",
    "view convergence": "How fast the error falls as the mesh gets finer",
    "view regularity": "The paper's theorems, tried on this solution",
    "view paper": "The paper's tables and plots, recomputed",
    "dialog lessons": "Short stories, each with something to try",
    "dialog share": "A link and a QR code for just this view",
    "dialog files": "Open a problem; save it, its data, a figure or an animation; read off a number",
    "dialog examples": "Start from a ready problem",
    "dialog columns": "See how the file was read, and say what each column holds",
    "present": "Large type for a projector. Esc leaves it",
    "dim 1": "Solve on a line",
    "dim 2": "Solve in the plane",
    "add-term": "Add another kind of jump to the operator",
    "method mesh": "You choose the steps h and τ, for the paper's scheme",
    "method tolerance": "You choose the error ε, and fracheat chooses the mesh",
    "new-parameter": "Add a parameter of this name, with a slider",
    "reset-axes": "Undo the zoom. A double-click on the plot does so too",
    "draw": "Shape the initial data with the mouse or a finger",
    "brush add": "A stroke raises u₀",
    "brush erase": "A stroke lowers u₀ to 0",
    "clear-painting": "Set u₀ to 0 everywhere",
    "place centred": "The box from −X to X, as in the paper",
    "place domain": "Your own interval or rectangle, with a wall on each side",
    "surface ": "Show u as colour",
    "surface on": "Show u as height. Drag to turn it",
    "look classical": "Lay ordinary diffusion, α = 1 and s = 1, over this run",
    "look log": "A logarithmic scale, which shows the tails",
    "look slope": "Show the slope v = ∂u/∂x in place of u",
    "look": "Logarithmic axes, on which a power of t is a straight line",
    "read-off yes": "Type x and t, and get u with the digits that are right",
    "read-out": "A number or a formula, such as T/2. An empty t is the final time",
    "refit": "Fit the scale to each frame. The shape is then clearer, but growth and decay are hidden",
    "unpin": "Take this curve away",
    "change": "Make this change to the problem",
    "main-plot": "Make this the large plot",
    "reseed": "Let other walkers go",
    "try-lesson": "Make the change for me",
    "option-against step": "Plot the error against the step",
    "option-against time": "Race the paper's scheme against the method for a tolerance",
    "download": "Save the numbers of this table",
    "upload-measurements": "Read a CSV file or a workbook",
    "fit-example": "Load measured data that come with fracheat",
    "fit": "Search for the ticked numbers, starting from the sliders",
    "cancel-fit": "Stop the search",
    "adopt-fit": "Move the sliders to the result",
    "take-fit fit-report.html": "Save the result and its plots as one HTML page",
    "take-fit fit.py": "Save a Python script that repeats this fit",
    "slider-time": "The time t that the plots show",
    "slider-cut": "The line across the field on which the profile is taken",
    "select-preset-diffusivity": "Ready formulas for D, which says how fast u spreads at each place and time",
    "select-preset-initial": "Ready shapes for u at t = 0",
    "select-option-count": "More walkers give a smoother histogram",
    "select-option-refine": "The step that is halved from each run to the next",
    "select-option-measure": "How the error of a run is measured",
    "select-option-levels": "How many runs each curve has",
    "select-option-graded": "A graded mesh has shorter steps at the start",
    "select-fit-example": "Load measured data that come with fracheat",
    "fit-free": "The fit may change what is ticked, within any bounds that you give",
    "fit-start": "Start the model from the first measured profile, in place of u₀",
    "terms": "The operator L: how far u jumps, and how often",
    "parameters": "A number that any formula can use by this name",
    "folded": "The box and its walls, the final time, drift and a source",
    "mesh-size": "How large the computation is",
    "weights": "How often a jump of each length happens. Both axes are logarithmic",
    "equation": "The equation that is solved. Point at a symbol to see what it means",
    "evolution-title": "The whole run at once: place across, time upwards, and u as colour",
    "profile-title": "u along x, at the time of the slider. In Solution, click on it to read off a value",
    "field-title": "u over the plane, at the time of the slider",
    "error-title": "The distance from the true solution: at its largest (max), and over all places (L² or rms)",
    "width-title": "The length of the stretch that holds the middle half of the mass",
    "peak-title": "The largest size of u at each time",
    "mass-title": "The integral of u over the box",
    "paths-title": "Where six walkers are, with time upwards",
    "residuals-title": "Each measurement less the model. They should scatter about 0, without a pattern",
}

# By their text in the typeset equation.
SYMBOLS = {
    "u": "u: what spreads, such as a concentration or a temperature",
    "∂": "A derivative. With t and a power α below 1 it is Caputo's, which remembers the past",
    "α": "α: the order in time. The lower it is, the longer the memory",
    "s": "s: the order in space. The lower it is, the longer the jumps",
    "Δ": "Δ: the Laplacian. A power s below 1 makes u spread by jumps of every length",
    "∇": "∇: the derivative in space",
    "D": "D: the diffusivity, which says how fast u spreads",
    "f": "f: the source, which adds u or takes it away",
    "v": "v: the velocity at which u drifts",
    "t": "t: time",
    "x": "x: the place",
    "y": "y: the place along the second axis",
    "z": "z: a jump",
    "r": "r: the length of a jump",
    "K": "K(z): how often a jump z happens",
    "ν": "ν: how often each jump happens",
    "σ": "σ: a direction along which u diffuses",
    "Φ": "Φ: the integral of D over u",
    "Γ": "Γ: the gamma function, with Γ(n + 1) = n!",
    "E": "The Mittag-Leffler function, which is the exponential at α = 1",
    "G": "G: how a point of mass has spread by t = 1",
    "∫": "The sum over all jumps z",
    "u₀": "u₀: the shape of u at t = 0",
}

_NOTATION = {
    "x y t": "Place and time. D, the source and a flux may use u too",
    "alpha s pi e": "The two orders, and two constants. Any other name can become a slider",
    "+ - * / ^ |x|": "Arithmetic. 2x and x² are read too",
    "0<x<1 and or not": "A comparison gives 1 where it holds, and 0 elsewhere",
}
_FUNCTIONS = {
    "exp log log2 log10 expm1 log1p sqrt cbrt pow": "Powers and logarithms; log is the natural one",
    "sin cos tan arcsin arccos arctan arctan2": "Of angles in radians",
    "sinh cosh tanh sech arcsinh arccosh arctanh": "Hyperbolic functions",
    "abs sign floor ceil mod max min": "Pieces, as in max(1 - x^2, 0)",
    "heaviside where": "A step at 0; where(x < 0, a, b) is a on the left and b on the right",
    "erf erfc erfcx gamma": "The error functions, and Γ",
    "ml green": "Mittag-Leffler's ml(alpha, z); green(s, x) is a point of mass at t = 1",
}


def formula_help() -> list[dict[str, object]]:
    """Rows of words with their meaning. `calls` says that the words are functions."""
    explained = {name for names in _FUNCTIONS for name in names.split()}
    rest = " ".join(name for name in FUNCTIONS if name not in explained)
    groups = [(_NOTATION, False), (_FUNCTIONS | ({rest: "Further functions"} if rest else {}), True)]
    return [
        {"words": words.split(), "meaning": meaning, "calls": calls}
        for group, calls in groups
        for words, meaning in group.items()
    ]
