// One patient's recordings, laid on one clock.

import { hms } from "../js/format.js";
import { dateAt, lengthOf } from "./recordings.js";

const UNKNOWN_GAP_S = 60; // only to keep two recordings apart
const TICKS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200, 86_400];

/**
 * Gives each recording its `origin_s` and `length_s` on the common axis. The box has no clock of its own, so a
 * date can be wrong: one that would overlap the recording before is put after it, and marked `unsure`.
 */
export function layOut(chain) {
  let last = null;
  return chain.map((recording) => {
    const after_s = last && (Date.parse(recording.started_at) - Date.parse(last.started_at)) / 1000;
    const unsure = Boolean(last) && !(after_s >= last.length_s - 2);
    const origin_s = last
      ? last.origin_s + Math.max(last.length_s, unsure ? last.length_s + UNKNOWN_GAP_S : after_s)
      : 0;
    return (last = { ...recording, origin_s, unsure, length_s: recording.total_s ?? lengthOf(recording) });
  });
}

/** The recording that holds a time on the axis, or else the one that lies nearest. */
export function locate(laid, axis_s) {
  const distance = ({ origin_s, length_s }) => Math.max(origin_s - axis_s, axis_s - origin_s - length_s);
  const found = laid.reduce((a, b) => (distance(b) < distance(a) ? b : a));
  return {
    recording: found.recording,
    time_s: Math.max(0, Math.min(found.length_s - 0.5, axis_s - found.origin_s)),
  };
}

/** Round clock times, each by the clock of the recording that it lies in or follows: { axis_s, label, date }. */
export function ticks(laid, start_s, span_s, most) {
  const step_s = TICKS_S.find((step) => span_s / step <= most) ?? 86_400 * Math.ceil(span_s / most / 86_400);
  return laid.flatMap((one, k) => {
    const from_s = Math.max(start_s, one.origin_s) - one.origin_s;
    const to_s = Math.min(start_s + span_s, laid[k + 1]?.origin_s ?? Infinity) - one.origin_s;
    const date = dateAt(one, from_s);
    const ahead_s = date ? Date.parse(`${date.replace(" ", "T")}Z`) / 1000 - Math.floor(from_s) : 0;
    const found = [];
    for (
      let time_s = Math.ceil((from_s + ahead_s) / step_s) * step_s - ahead_s;
      time_s < to_s;
      time_s += step_s
    ) {
      const words = dateAt(one, time_s);
      const label = words.slice(11, step_s < 60 ? 19 : 16) || hms(time_s);
      found.push({ axis_s: one.origin_s + time_s, label, date: words.slice(0, 10) });
    }
    return found;
  });
}
