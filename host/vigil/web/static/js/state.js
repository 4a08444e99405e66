// What the page knows. Views draw from it, and call `redraw` after changing it.

import { get, resource } from "./api.js";

export const state = {
  words: null,
  live: null, // the monitor's status, or null when it is stale
  view: "overview",
};

export const redraw = () => dispatchEvent(new Event("redraw"));

export function show(view) {
  state.view = view;
  redraw();
}

/** The wording, reason and advice for a status's finding. */
export const wordsFor = ({ finding, cause }) => ({
  ...state.words.findings[finding],
  ...state.words.causes[cause],
});

export const journal = resource(redraw, 3000);

/** Every entry of the running recording, the struck ones too. */
export function entries() {
  const { recording } = state.live;
  const held = recording && journal.want(recording, () => get("entries"));
  return held?.recording === recording ? held : { events: [] };
}

/** The entries that stand. */
export function events() {
  const all = entries();
  return { ...all, events: all.events.filter(({ struck }) => !struck) };
}

/** A choice that this tablet remembers, where the browser allows it. */
export function preference(name, value) {
  try {
    if (value !== undefined) localStorage.setItem(name, value);
    return localStorage.getItem(name);
  } catch {
    return null;
  }
}

/** What was typed and is not yet saved. It outlasts a reload or a visit to the reader, but not the tab. */
export function keptInTab(name, value) {
  try {
    if (value !== undefined) sessionStorage.setItem(name, JSON.stringify(value));
    return JSON.parse(sessionStorage.getItem(name));
  } catch {
    return null;
  }
}
