// The course of the probabilities, or of the score, over a recording.

import { card, el, fill, muted, svg } from "./dom.js";
import { clock, colour, number, percent } from "./format.js";

const HEIGHT = 190;
const MARGIN = { left: 42, right: 16, top: 10, bottom: 24 };
const TICK_SECONDS = [1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600];
const MOST_DOTS = 80;

export function course(epochs, model) {
  if (epochs.length < 2) return null;
  const lines = model.classes.length
    ? model.classes.map((name) => ({ name, values: epochs.map((epoch) => epoch.probabilities[name]) }))
    : [{ name: model.score_name, values: epochs.map((epoch) => epoch.score) }];
  const scale = model.classes.length ? { low: 0, high: 1, format: percent } : scoreScale(lines[0].values);
  const { times, joins } = endToEnd(epochs, model.epoch ?? 1);
  const chart = el("div", { class: "chart" });
  // Drawn at its real width, so that its labels stay readable on a phone.
  new ResizeObserver(() => fill(chart, draw(lines, times, joins, scale, chart.clientWidth))).observe(chart);
  const key = lines.map(({ name }, index) => el("span", {}, el("i", { style: { background: colour(index) } }), name));
  return card(
    "Over the recording",
    el("div", { class: "legend" }, key),
    chart,
    muted(
      model.epoch ? `Each point is one epoch of ${model.epoch} s, judged alone.` : "Each point is one image.",
      joins.length > 0 && " Dashed lines part the files.",
    ),
  );
}

function scoreScale(values) {
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((a, b) => pick(a, b)));
  return { low, high: high > low ? high : low + 1, format: number };
}

/** Each file's times start again at zero, so lay the files one after another. */
function endToEnd(epochs, length) {
  const [times, joins] = [[], []];
  epochs.forEach((epoch, index) => {
    if (index && epoch.file !== epochs[index - 1].file) joins.push(times.at(-1) + length / 2);
    times.push((joins.at(-1) ?? 0) + epoch.start + length / 2);
  });
  return { times, joins };
}

function draw(lines, times, joins, { low, high, format }, width) {
  const [end, right, bottom] = [times.at(-1), width - MARGIN.right, HEIGHT - MARGIN.bottom];
  const x = (time) => MARGIN.left + (time / end) * (right - MARGIN.left);
  const y = (value) => bottom - ((value - low) / (high - low)) * (bottom - MARGIN.top);
  const step = TICK_SECONDS.find((seconds) => x(seconds) - x(0) > 56) ?? end;
  const ticks = Array.from({ length: Math.floor(end / step) + 1 }, (_, index) => index * step);
  return svg(
    "svg",
    { width: "100%", height: HEIGHT, role: "img", "aria-label": "The model's answer for each epoch" },
    [low, (low + high) / 2, high].map((value) => [
      svg("line", { x1: MARGIN.left, x2: right, y1: y(value), y2: y(value) }),
      svg("text", { x: MARGIN.left - 6, y: y(value) + 4, "text-anchor": "end" }, format(value)),
    ]),
    ticks.map((time) => svg("text", { x: x(time), y: HEIGHT - 5, "text-anchor": "middle" }, clock(time))),
    joins.map((time) => svg("line", { class: "join", x1: x(time), x2: x(time), y1: MARGIN.top, y2: bottom })),
    lines.map(({ values }, index) => {
      const points = values.map((value, at) => [x(times[at]), y(value)]);
      return [
        svg("polyline", { points: points.join(" "), fill: "none", stroke: colour(index), "stroke-width": 2 }),
        points.length <= MOST_DOTS && points.map(([cx, cy]) => svg("circle", { cx, cy, r: 3, fill: colour(index) })),
      ];
    }),
  );
}
