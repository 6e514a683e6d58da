// Reads lines out of a run's frames: u[time, x] or u[time, x, y], flat.

import { unpack } from "./plots.js";

export function unpackFrames(received) {
  const [x, y, t, u, exact] = ["x", "y", "t", "u", "exact"].map((key) => received[key] && unpack(received[key]));
  return { ...received, x, y, t, u, exact };
}

export function nearest(values, wanted) {
  let best = 0;
  for (let i = 1; i < values.length; i++) if (Math.abs(values[i] - wanted) < Math.abs(values[best] - wanted)) best = i;
  return best;
}

// Along x in one frame; in 2D, at the row `cut` of y.
export function line(frames, frame, cut, values = frames.u) {
  const n = frames.x.length;
  if (frames.dim === 1) return values.subarray(frame * n, (frame + 1) * n);
  return values.constructor.from(frames.x, (_, i) => values[(frame * n + i) * frames.y.length + cut]);
}

// Between the two nearest frames; empty once the run has ended, or where it has no such y.
export function lineAt(frames, time, y) {
  const { t } = frames;
  const later = t.findIndex((value, n) => n > 0 && value >= time * (1 - 1e-12));
  if (later < 0 || (frames.dim === 2 && Math.abs(frames.y[nearest(frames.y, y)] - y) > frames.y[1] - frames.y[0])) return [];
  const cut = frames.dim === 2 ? nearest(frames.y, y) : 0;
  const [before, after] = [line(frames, later - 1, cut), line(frames, later, cut)];
  const share = Math.min((time - t[later - 1]) / (t[later] - t[later - 1]), 1);
  return after.map((value, i) => share * value + (1 - share) * before[i]);
}
