// How each electrode is doing. The first screen, the diagram and its summary all take it from here.

import { state } from "./state.js";

export const contact = ({ problem, impedance_ok }) => (problem ? "bad" : impedance_ok ? "good" : "unknown");

/** One for each cause: { code, names, reason, advice }. */
export function contactProblems(channels) {
  const namesByCause = {};
  for (const { name, problem } of channels) if (problem) (namesByCause[problem] ??= []).push(name);
  return Object.entries(namesByCause).map(([code, names]) => ({ code, names, ...state.words.causes[code] }));
}

export const someNames = (names, most = 6) =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "");
