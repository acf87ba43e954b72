// Stacked bars, one for each hour.

import { html, svg } from "./dom.js";
import { formatHour, formatNumber, term, text } from "./language.js";

/** @typedef {"received" | "delivered" | "rejected" | "failed"} Series */
/** @typedef {{hour: string} & Record<Series, number>} Hour */

/** @type {Series[]} */
const SERIES = ["received", "delivered", "rejected", "failed"];
const WIDTH = 1200;
const LEFT = 48;
const TOP = 10;
const BASE = 150;

/**
 * @param {Hour[]} hours
 * @param {Series} series
 */
export function total(hours, series) {
  return hours.reduce((sum, hour) => sum + hour[series], 0);
}

/** @param {number} most The next round number from there whose half is whole too. */
function scaleFor(most) {
  const power = 10 ** Math.floor(Math.log10(Math.max(most, 1)));
  return power * ([2, 4, 6, 8].find((factor) => factor * power >= most) ?? 10);
}

/**
 * @param {Hour} hour
 * @param {number} left
 * @param {number} width
 * @param {number} scale
 */
function bar(hour, left, width, scale) {
  let top = BASE;
  const pieces = SERIES.filter((series) => hour[series] > 0).map((series) => {
    // One failure among thousands must still show.
    const height = Math.max(2, (hour[series] / scale) * (BASE - TOP));
    top -= height;
    return svg("rect", { class: `series-${series}`, x: left, y: top, width, height });
  });
  const counts = SERIES.map((series) => `${hour[series]} ${term(series)}`);
  return svg("g", {}, svg("title", {}, `${formatHour(hour.hour)}: ${counts.join(", ")}`), pieces);
}

/** @param {Hour[]} hours */
export function trafficChart(hours) {
  const scale = scaleFor(Math.max(...hours.map((hour) => SERIES.reduce((sum, series) => sum + hour[series], 0))));
  const slot = (WIDTH - LEFT) / hours.length;
  const grid = [0, 0.5, 1].flatMap((share) => {
    const y = BASE - share * (BASE - TOP);
    const label = svg("text", { x: LEFT - 8, y: y + 4, "text-anchor": "end" }, formatNumber(share * scale));
    return [svg("line", { x1: LEFT, x2: WIDTH, y1: y, y2: y }), label];
  });
  const bars = hours.map((hour, index) => bar(hour, LEFT + (index + 0.15) * slot, slot * 0.7, scale));
  const labels = hours.map(
    (hour, index) =>
      index % 2 === 1 &&
      svg("text", { x: LEFT + (index + 0.5) * slot, y: BASE + 17, "text-anchor": "middle" }, formatHour(hour.hour)),
  );
  const legend = SERIES.map((series) =>
    html("span", { class: `series-${series}` }, `${formatNumber(total(hours, series))} ${term(series)}`),
  );
  return [
    svg(
      "svg",
      { class: "chart", viewBox: `0 0 ${WIDTH} ${BASE + 22}`, role: "img", "aria-label": text("traffic") },
      grid,
      bars,
      labels,
    ),
    html("p", { class: "row legend faint" }, legend),
  ];
}
