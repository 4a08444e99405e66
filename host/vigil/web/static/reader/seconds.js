// The EEG that has been fetched, second by second, for each recording and choice of filters.

import { get, unpack } from "../js/api.js";
import { redraw } from "../js/state.js";
import { settings } from "./place.js";

const KEPT_S = 420;
const LONGEST_S = 60; // that the box gives at once
const KEPT_CHOICES = 3;
const FRESH_MS = { recorded: 700, cleaned: 3000 }; // for a second that may still change
const RETRY_MS = 1500;
const MOST_REQUESTS = 3; // browsers open six connections, and the finding needs one

const caches = new Map();
let requests = 0;

function cacheFor(recording) {
  const { signal, high_pass_hz, low_pass_hz, notch } = settings;
  const query = { signal, high_pass_hz, low_pass_hz, notch };
  const key = JSON.stringify([recording, query]);
  const cache = caches.get(key) ?? { key, query, seconds: new Map(), due_ms: new Map(), problem: null };
  caches.delete(key);
  caches.set(key, cache);
  if (caches.size > KEPT_CHOICES) caches.delete(caches.keys().next().value);
  return cache;
}

const decode = (second, serial) => {
  for (const name of ["eeg", "ecg", "artefact", "breath"])
    if (second[name]) second[name] = unpack(second[name]);
  return Object.assign(second, { serial });
};

let replies = 0;

/** The seconds that are at hand, with null for the rest, which are fetched. `key` changes when any does. */
export function secondsOf({ recording, growing }, start_s, span_s, length_s) {
  const cache = cacheFor(recording);
  const indices = Array.from({ length: span_s }, (_, place) => start_s + place);
  const now_ms = performance.now();
  const wanted = indices.filter(
    (index) => index >= 0 && index < length_s && now_ms >= (cache.due_ms.get(index) ?? 0),
  );
  if (wanted.length && requests < MOST_REQUESTS)
    fetchSeconds(recording, cache, wanted[0], Math.min(wanted.at(-1) + 1, wanted[0] + LONGEST_S), growing);
  const seconds = indices.map((index) => cache.seconds.get(index) ?? null);
  return { seconds, problem: cache.problem, key: `${cache.key} ${seconds.map((second) => second?.serial)}` };
}

async function fetchSeconds(recording, cache, start_s, stop_s, growing) {
  const askAgainAt = (due_ms) => {
    for (let index = start_s; index < stop_s; index++) cache.due_ms.set(index, due_ms);
  };
  askAgainAt(Infinity);
  requests++;
  try {
    const reply = await get(`recordings/${recording}/page`, {
      ...cache.query,
      start_s,
      span_s: stop_s - start_s,
    });
    askAgainAt(performance.now() + FRESH_MS[cache.query.signal]);
    replies++;
    for (const second of reply.seconds) {
      cache.seconds.delete(second.index);
      cache.seconds.set(second.index, decode(second, replies));
      if (second.finding || !growing) cache.due_ms.set(second.index, Infinity);
    }
    for (const index of [...cache.seconds.keys()].slice(0, -KEPT_S)) {
      cache.seconds.delete(index);
      cache.due_ms.delete(index);
    }
    cache.problem = null;
  } catch (error) {
    askAgainAt(performance.now() + RETRY_MS);
    cache.problem = error.message;
  }
  requests--;
  redraw();
}
