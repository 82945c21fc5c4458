// The last seconds of each channel, drawn as they arrive.

const SECONDS = 10;
const LABEL_WIDTH = 52;
const FOOT = 20;

export class Traces {
  constructor(canvas) {
    this.canvas = canvas;
    this.reset([], 1);
    new ResizeObserver(() => this.draw()).observe(canvas);
  }

  reset(channels, sfreq) {
    Object.assign(this, { channels, length: Math.round(SECONDS * sfreq), rows: [] });
    this.canvas.style.height = `${Math.max(260, 28 * channels.length)}px`;
  }

  add(rows) {
    this.rows = this.rows.concat(rows).slice(-this.length);
    this.draw();
  }

  draw() {
    const { canvas, channels, rows } = this;
    const [width, height] = [canvas.clientWidth, canvas.clientHeight - FOOT];
    if (!width) return;
    [canvas.width, canvas.height] = [width * devicePixelRatio, canvas.clientHeight * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    Object.assign(pen, { font: "12px system-ui, sans-serif", textBaseline: "middle", lineJoin: "round" });
    const x = (share) => LABEL_WIDTH + share * (width - LABEL_WIDTH - 1);
    pen.fillStyle = "#e9edf2";
    for (let second = 0; second <= SECONDS; second++) pen.fillRect(x(second / SECONDS), 0, 1, height);
    if (!rows.length) return;

    const traces = channels.map((_, channel) => centred(rows.map((row) => row[channel])));
    const [lane, span] = [height / channels.length, laneMicrovolts(traces, this.span)];
    this.span = span;
    Object.assign(pen, { fillStyle: "#566274", strokeStyle: "#1d5bbf" });
    pen.fillText(`${SECONDS} s across · ${span} µV between channels`, LABEL_WIDTH, height + FOOT / 2 + 2);
    pen.rect(0, 0, width, height);
    pen.clip();
    traces.forEach((values, channel) => {
      const middle = lane * (channel + 0.5);
      pen.fillText(channels[channel], 0, middle, LABEL_WIDTH - 6);
      pen.beginPath();
      values.forEach((value, at) => pen.lineTo(x(at / this.length), middle - lane * clamp(value / span)));
      pen.stroke();
    });
  }
}

const clamp = (lanes) => Math.max(-1, Math.min(1, lanes));

function centred(values) {
  const mean = values.reduce((sum, value) => sum + value, 0) / values.length;
  return values.map((value) => value - mean);
}

/** One round scale for all channels, from the typical one, so that a bad electrode stands out. */
function laneMicrovolts(traces, before) {
  const spreads = traces.map((values) => Math.hypot(...values) / Math.sqrt(values.length)).sort((a, b) => a - b);
  const wanted = 7 * spreads[spreads.length >> 1] || 1;
  if (wanted > 0.3 * before && wanted < 1.2 * before) return before; // A scale that flickers cannot be read.
  const decade = 10 ** Math.floor(Math.log10(wanted));
  return Number(([1, 2, 5, 10].find((step) => step * decade >= wanted) * decade).toPrecision(1));
}
