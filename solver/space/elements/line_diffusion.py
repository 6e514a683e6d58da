"""∂ₓ(k·∂ₓφ) on a line, element by element. It needs no matrix, which would take longer to build than to apply."""

import numpy as np

from fracheat.solver.space.elements.axis import Axis
from fracheat.solver.support.arrays import Floats, Integers
from fracheat.solver.support.compilation import kernel
from fracheat.solver.support.lanes import LANES, load, store, uniform


class LineDiffusion:
    """Nothing flows through the ends. `weight` multiplies every k."""

    def __init__(self, axis: Axis, weight: float) -> None:
        self._elements = np.array(axis.degrees), axis.slopes, axis.point_nodes, axis.mass
        self._conductances = weight * axis.point_weights[None]

    def __call__(self, phi: Floats, at_points: Floats | None) -> Floats:
        """Return the image of φ, indexed [time, node]. k is given at the quadrature points, or is 1."""
        conductances = self._conductances if at_points is None else self._conductances * at_points
        if len(phi) < len(conductances) or not (phi.flags.c_contiguous and phi.flags.writeable):
            phi = np.broadcast_to(phi, (max(len(phi), len(conductances)), phi.shape[1])).copy()
        return np.asarray(_diffused(*self._elements, conductances, phi))


@kernel
def _diffused(
    degrees: Integers, slopes: Floats, nodes: Integers, mass: Floats, conductances: Floats, phi: Floats
) -> Floats:
    """Return the image. The numbers of a pack stand for as many times here, and all are real."""
    (count, size), width = phi.shape, 2 * LANES
    image, values, sums = np.empty((count, size)), np.empty((size, width)), np.empty((size, width))
    fluxes = np.empty((slopes.shape[1], width))
    for first in range(0, count, width):
        for lane in range(width):
            for i in range(size):
                values[i, lane], sums[i, lane] = phi[min(first + lane, count - 1), i], 0.0
        point = 0
        for element in range(len(degrees)):
            points = degrees[element] + 1
            level = load(values, nodes[point])  # differences keep their digits on a short element
            for q in range(points):
                slope = uniform(0.0)
                for j in range(1, points):
                    slope = slope + slopes[element, q, j] * (load(values, nodes[point + j]) - level)
                store(fluxes, q, conductances[0, point + q] * slope if len(conductances) == 1 else slope)
                for lane in range(width if len(conductances) > 1 else 0):
                    fluxes[q, lane] *= conductances[min(first + lane, count - 1), point + q]
            for j in range(points):
                total = load(sums, nodes[point + j])
                for q in range(points):
                    total = total - slopes[element, q, j] * load(fluxes, q)
                store(sums, nodes[point + j], total)
            point += points
        for lane in range(min(width, count - first)):
            for i in range(size):
                image[first + lane, i] = sums[i, lane] / mass[i]
    return image
