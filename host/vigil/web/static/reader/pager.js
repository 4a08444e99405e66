// Turns pages, and never skips one: a page is turned only after it was drawn whole and has stayed on screen.

import { redraw } from "../js/state.js";
import { markRead, readerName } from "./pages-read.js";
import { settings } from "./place.js";

const SEEN_MS = 200; // the least that a page must stay on screen to count

export class Pager {
  turns = 0; // asked for and not yet made; negative is backwards
  playing = false;
  #shown = null; // { key, since_ms, counted }
  #timer;

  /** A held key asks for one page at a time, so that paging stops when it is let go. */
  ask(direction, held = false) {
    this.playing = false;
    if (this.turns * direction < 0) this.turns = 0;
    else if (!(held && this.turns)) this.turns += direction;
    redraw();
  }

  play(playing) {
    Object.assign(this, { playing, turns: 0 });
    redraw();
  }

  stop() {
    Object.assign(this, { playing: false, turns: 0 });
  }

  /**
   * Told after each drawing which seconds are on screen, or null if the page is not whole or not in view.
   * Returns the way to turn now: 1, -1 or 0.
   */
  step(page) {
    clearTimeout(this.#timer);
    const key = page && JSON.stringify([page, readerName()]);
    if (key !== this.#shown?.key) this.#begin(key);
    const shown = this.#shown;
    if (!shown?.since_ms) return 0;

    const age_ms = performance.now() - shown.since_ms;
    if (age_ms >= SEEN_MS && !shown.counted) {
      shown.counted = true;
      if (page.counts) markRead(page.recording, page.start_s, page.end_s);
    }
    const wait_ms = (this.playing && shown.counted ? settings.page_ms : SEEN_MS) - age_ms;
    if (wait_ms > 0) {
      this.#timer = setTimeout(redraw, wait_ms + 1);
      return 0;
    }
    const direction = this.playing ? 1 : Math.sign(this.turns);
    if (!this.playing) this.turns -= direction;
    return direction;
  }

  /** The time runs from the frame after the one that showed the page, so a busy browser cannot cut it short. */
  #begin(key) {
    const shown = (this.#shown = key && { key, since_ms: null, counted: false });
    if (!shown) return;
    requestAnimationFrame(() =>
      requestAnimationFrame(() => {
        shown.since_ms = performance.now();
        redraw();
      }),
    );
  }
}
