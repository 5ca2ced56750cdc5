// Plots a link's round trip and loss, each on its own scale, and shades the time it was down.

import { h } from "./dom.js";

const width = 300;
const height = 60;
const measures = [
  { label: "Round trip", key: "round_trip_ms", unit: "ms", least: 10 },
  { label: "Loss", key: "loss_percent", unit: "%", least: 5 },
];

// ceiling rounds up to 1, 2 or 5 times a power of ten.
function ceiling(value) {
  const power = 10 ** Math.floor(Math.log10(value));
  return [1, 2, 5, 10].find((step) => step * power >= value) * power;
}

// runs splits the samples wherever the link went up or down. Each run lasts until the next.
function runs(samples) {
  const all = [];
  for (const sample of samples) {
    if (all.at(-1)?.up !== sample.up) {
      if (all.length) all.at(-1).until = sample.age_seconds;
      all.push({ up: sample.up, samples: [], from: sample.age_seconds, until: 0 });
    }
    all.at(-1).samples.push(sample);
  }
  return all;
}

function plot({ label, key, unit, least }, link, samples, span) {
  const peak = Math.max(0, ...samples.filter((sample) => sample.up).map((sample) => sample[key]));
  const top = ceiling(Math.max(least, peak));
  const x = (seconds) => (width * Math.max(0, 1 - seconds / span)).toFixed(1);
  const y = (sample) => (height * (1 - sample[key] / top)).toFixed(1);
  const shapes = runs(samples).map((run) => {
    if (!run.up) return h("path.down", { d: `M${x(run.from)} 0H${x(run.until)}V${height}H${x(run.from)}z` });
    const line = `M${run.samples.map((sample) => `${x(sample.age_seconds)} ${y(sample)}`).join("L")}H${x(run.until)}`;
    return [h("path.area", { d: `${line}V${height}H${x(run.from)}z` }), h("path.line", { d: line })];
  });
  const figure = (value) => value.toFixed(value < 10 && value > 0 ? 1 : 0);
  const summary = `${label} over ${span / 60} min: at most ${figure(peak)} ${unit}`;
  return h("figure.plot",
    h("figcaption", h("span.quiet", label), " ", link.up ? h("span", h("strong", figure(link[key])), ` ${unit}`) : h("strong", "–")),
    h("div.scale", h("span", `${top} ${unit}`), h("span", "0")),
    h("svg", { viewBox: `0 0 ${width} ${height}`, preserveAspectRatio: "none", role: "img", "aria-label": summary },
      h("path.grid", { d: `M0 0H${width}M0 ${height / 2}H${width}M0 ${height}H${width}` }), shapes),
    h("div.times", h("span", `${span / 60} min ago`), samples.some((sample) => !sample.up) && h("span", "boxed: down"), h("span", "now")));
}

export function plots(link, past, longest = 60) {
  const samples = [...past, { ...link, age_seconds: 0 }];
  const span = [60, 300].find((seconds) => seconds >= samples[0].age_seconds) ?? longest;
  return h("div.plots", measures.map((measure) => plot(measure, link, samples, span)));
}
