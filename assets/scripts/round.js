// The cross-section of a cylinder or a sphere, from its profile along the radius.

const PIXELS = 161;

/** @param {ArrayLike<number>} radii They rise. @param {ArrayLike<number>} u */
export function crossSection(radii, u) {
  const last = radii.length - 1;
  const x = Float64Array.from({ length: PIXELS }, (_, n) => radii[last] * ((2 * n) / (PIXELS - 1) - 1));
  // The figure covers what lies outside, so there the nearest value only keeps the edge from fading.
  const at = (/** @type {number} */ radius) => {
    let [low, high] = [0, last];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (radii[middle] > radius) high = middle;
      else low = middle;
    }
    const share = Math.min(Math.max((radius - radii[low]) / (radii[high] - radii[low]), 0), 1);
    return u[low] + share * (u[high] - u[low]);
  };
  return { x, y: x, z: Array.from(x, (y) => x.map((across) => at(Math.hypot(across, y)))) };
}
