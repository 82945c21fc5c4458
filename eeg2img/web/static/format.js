// Numbers, times and colours, the same on every page.

// Okabe and Ito's colours, which readers with colour blindness can tell apart.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#6b6b6b", "#b5a900"];

export const colour = (index) => COLOURS[index % COLOURS.length];

export const percent = (share) => `${Math.round(share * 100)}%`;

/** No model is certain, so rounding must not say that it is. */
export const probability = (p) => (p > 0.99 ? ">99%" : p < 0.01 ? "<1%" : percent(p));

export const number = (value) => String(Number(value.toPrecision(3)));

export const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(Math.floor(seconds % 60)).padStart(2, "0")}`;

export const date = (iso) => new Date(iso).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export const verdictText = (predicted) => (typeof predicted === "number" ? number(predicted) : predicted);

export const size = (bytes) => (bytes < 2 ** 20 ? `${Math.ceil(bytes / 1024)} KiB` : `${number(bytes / 2 ** 20)} MiB`);
