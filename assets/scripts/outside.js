// Covers what lies outside a region, in a plot along x. layouts/elements/region_marks.py sends the shapes.

/** @typedef {{ edges: number[][], cover: object, edge: object }} Outside For each row, where the region starts and ends. */

/**
 * The figure as it is, unless there is a region.
 * @param {import("./left-out.js").Figure} figure @param {Outside | null} outside @param {number} row
 * @param {"above" | "below"} layer Below, the cover leaves other runs' curves in sight.
 */
export function covered(figure, outside, row, layer) {
  const { layout } = figure;
  if (!outside || layout.scene) return figure;
  const edges = outside.edges[row];
  const ends = [layout.xaxis.range[0], ...edges, layout.xaxis.range[1]];
  const covers = ends.flatMap((x0, index) => (index % 2 ? [] : [{ ...outside.cover, x0, x1: ends[index + 1], layer }]));
  const lines = edges.map((x) => ({ ...outside.edge, x0: x, x1: x }));
  return { ...figure, layout: { ...layout, shapes: [...(layout.shapes ?? []), ...covers, ...lines] } };
}
