"""The ordinary explanations that a fit tries before it favours an anomaly. Each turns a problem into another.

To add one, write a file with a `Rival`, and list it here.
"""

from fracheat.solver.fitting.rivals import (
    classical,
    clock,
    exchange,
    gain,
    layers,
    nonlinear,
    offset,
    place,
    shape,
    surface,
)

RIVALS = {
    rival.name: rival
    for rival in (
        classical.RIVAL,
        clock.RIVAL,
        offset.RIVAL,
        offset.BURST,
        gain.RIVAL,
        place.RIVAL,
        surface.RIVAL,
        *shape.RIVALS,
        layers.RIVAL,
        exchange.RIVAL,
        nonlinear.RIVAL,
    )
}
