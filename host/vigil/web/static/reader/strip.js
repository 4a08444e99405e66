// The strip under the EEG: findings, markers, the pages that this reader has had on screen, and the place.

import { lookOf, surface } from "../js/canvas.js";
import { el } from "../js/dom.js";
import { decodeTrend, plotFindings } from "../js/plots.js";
import { spansRead } from "./pages-read.js";
import { settings } from "./place.js";
import { lengthOf, lookUp, timeAt } from "./recordings.js";

const HOUR_S = 3600;
const LONGEST_TREND_S = 72 * HOUR_S;
const POINTS = 600;

/** A growing recording gets room ahead, so that the strip does not crawl under the finger. */
function wholeSpan(summary) {
  const length_s = Math.max(1, summary.total_s ?? lengthOf(summary));
  const step_s = length_s < HOUR_S ? 300 : HOUR_S;
  return summary.active ? Math.ceil(length_s / step_s) * step_s : Math.ceil(length_s);
}

/** Any span of a recording, as trends that the box will give: { trend, start_s, span_s } for each 72 hours. */
export function trendsOf(summary, start_s, span_s, points, detail) {
  const count = Math.ceil(span_s / LONGEST_TREND_S);
  const each_s = Math.ceil(span_s / count);
  return Array.from({ length: Math.min(count, 16) }, (_, k) => {
    const query = {
      start_s: start_s + k * each_s,
      span_s: each_s,
      points: Math.ceil(points / count),
      detail,
    };
    const every_ms = summary.growing ? 3000 : Infinity;
    // The last part of the key only tells a finished recording's answer from a growing one's.
    return lookUp(summary.recording, "trend", { ...query, whole: !summary.growing }, every_ms, decodeTrend);
  });
}

export class Strip {
  #drawn;
  #lanes = [];

  constructor(goTo) {
    this.canvas = el("canvas", { class: "strip", role: "img", "aria-label": "Pages read, and the place" });
    let lane;
    const seek = ({ offsetX }) => {
      const share = Math.max(0, Math.min(1, offsetX / this.canvas.clientWidth));
      if (lane) goTo(lane.start_s + share * lane.span_s);
    };
    this.canvas.onpointerdown = (event) => {
      lane = this.#lanes[Math.floor((event.offsetY / this.canvas.clientHeight) * this.#lanes.length)];
      this.canvas.setPointerCapture(event.pointerId);
      seek(event);
    };
    this.canvas.onpointermove = seek;
    this.canvas.onpointerup = this.canvas.onpointercancel = () => (lane = null);
  }

  /** In a long recording a page is thinner than a pixel, so a second lane shows the hour around the place. */
  draw(summary, start_s) {
    const whole = { start_s: 0, span_s: wholeSpan(summary) };
    const hour = {
      start_s: Math.max(0, Math.floor(start_s / (HOUR_S / 2) - 0.5) * (HOUR_S / 2)),
      span_s: HOUR_S,
    };
    this.#lanes = whole.span_s > 2 * HOUR_S ? [whole, hour] : [whole];
    const trends = this.#lanes.map((lane) =>
      trendsOf(summary, lane.start_s, lane.span_s, POINTS, "findings").map(({ value }) => value),
    );
    const read = spansRead(summary);
    const facts = [this.#lanes, start_s, settings.page_s, read, summary.duration_s, summary.events.length];
    const key = JSON.stringify([facts, trends.flat().map((trend) => trend?.serial), lookOf(this.canvas)]);
    if (key === this.#drawn) return;
    this.#drawn = key;
    this.canvas.dataset.read = JSON.stringify(read);
    const paper = surface(this.canvas);
    const height = paper.height / this.#lanes.length;
    this.#lanes.forEach((lane, k) => {
      paper.pen.save();
      paper.pen.translate(0, k * height);
      paintLane({ ...paper, height: height - 1 }, lane, summary, trends[k], read, start_s);
      paper.pen.restore();
    });
  }
}

function paintLane(paper, lane, summary, trends, read, start_s) {
  const { width, height, rem } = paper;
  const frame = { right: width, x: (time_s) => ((time_s - lane.start_s) / lane.span_s) * width };
  const [band, low] = [0.3 * height, 0.36 * height];
  const end = frame.x(summary.duration_s);
  paper.box(0, 0, width, height, "raised");
  for (const trend of trends) plotFindings({ ...paper, height: band, text: () => true }, frame, trend);

  // What is unread is painted over what is read, a pixel wide at least, so that one skipped page shows.
  paper.box(0, low, end, height - low, "read");
  const edges = [0, ...read.flat(), summary.duration_s];
  for (let k = 0; k < edges.length; k += 2) {
    const [from, to] = [frame.x(edges[k]), frame.x(edges[k + 1])];
    if (edges[k + 1] > edges[k]) paper.box(from, low, Math.max(1, to - from), height - low, "line");
  }
  for (const { time_s, kind } of summary.events)
    if (kind !== "confounder") paper.rule(frame.x(time_s), low, frame.x(time_s), low + 0.3 * height, "ink");
  for (const trend of trends.filter(Boolean))
    trend.restarts.forEach((restarted, k) => {
      const style = { ink: "inactive", align: "center", size: 0.7 };
      if (restarted) paper.text("▲", frame.x(trend.edges_s[k]), height - 0.35 * rem, style);
    });
  if (summary.total_s > summary.duration_s)
    paper.text("Not analysed yet", end + 6, height / 2, { within: width - end - 8, size: 0.72 });
  else if (lane.start_s > 0 || summary.duration_s > 2 * HOUR_S)
    paper.text(timeAt(summary, lane.start_s), 3, (low + height) / 2 + 1, { size: 0.65, ink: "ink" });

  const [from, to] = [frame.x(start_s), Math.max(frame.x(start_s + settings.page_s), frame.x(start_s) + 2)];
  const corners = [from, to, to, from, from].map((x, k) => [
    Math.max(1, Math.min(width - 1, x)),
    k === 2 || k === 3 ? height - 1 : 1,
  ]);
  paper.path(corners, "ink", { thickness: 2 });
}
