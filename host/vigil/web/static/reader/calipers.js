// Measures a stretch of one trace, from its samples and not from the finger's height.

import { sized } from "../js/format.js";

/** `stretch` is { label, start_s, end_s }. Null if that trace has no sample there on this page. */
export function measure(frame, page, { label, start_s, end_s }) {
  const row = frame.rows.find((one) => one.label === label);
  let [low, high] = [Infinity, -Infinity];
  for (const second of row ? page.filter(Boolean) : []) {
    const [first, last] = [start_s, end_s].map((time_s) => Math.round((time_s - second.index) * frame.rate));
    for (let n = Math.max(0, first); n <= Math.min(frame.rate - 1, last); n++) {
      const uv = row.uv(second, n);
      if (Number.isFinite(uv)) [low, high] = [Math.min(low, uv), Math.max(high, uv)];
    }
  }
  if (low > high) return null;
  const length_s = end_s - start_s;
  const parts = [
    label,
    `${Math.round(1000 * length_s)} ms${length_s >= 0.01 ? ` (${sized(1 / length_s)} Hz)` : ""}`,
    row.lead !== "breath" &&
      `${high - low < 100 ? (high - low).toFixed(1) : Math.round(high - low)} µV peak to peak`,
  ];
  return { row, low, high, start_s, end_s, wording: parts.filter(Boolean).join(" · ") };
}

export function paintCalipers(paper, frame, page_start_s, { row, low, high, start_s, end_s, wording }) {
  const [from, to] = [start_s, end_s].map((time_s) => frame.left + (time_s - page_start_s) * frame.perSecond);
  const [top, bottom] = [low, high]
    .map((uv) => Math.max(frame.top, Math.min(frame.bottom, row.y + uv * row.perUv)))
    .sort((a, b) => a - b);
  paper.box(from, top, to - from, bottom - top, "quiet", 0.15);
  for (const x of [from, to]) paper.rule(x, top - 8, x, bottom + 8, "quiet", { thickness: 1.5 });
  for (const y of [top, bottom]) paper.rule(from - 8, y, to + 8, y, "quiet", { thickness: 1.5 });

  // Above the trace where there is room, since the finger hides what is below.
  const style = { size: 0.95, bold: true };
  const [wide, high_px] = [paper.widthOf(wording, style) + 14, 1.6 * paper.rem];
  const x = Math.max(2, Math.min((from + to - wide) / 2, paper.width - wide - 2));
  const y = top - 12 - high_px > 0 ? top - 12 - high_px : Math.min(bottom + 12, frame.bottom - high_px);
  paper.box(x, y, wide, high_px, "ink");
  paper.text(wording, x + 7, y + high_px / 2 + 1, { ...style, ink: "card" });
}
