// A canvas made ready to draw on, in CSS pixels and the page's colours.

export const night = () => document.documentElement.classList.contains("night");

/** Everything but the data that a drawing depends on. */
export const lookOf = (canvas) => [canvas.clientWidth, canvas.clientHeight, devicePixelRatio, night()];

export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  const density = devicePixelRatio;
  canvas.width = Math.round(width * density); // this also clears it
  canvas.height = Math.round(height * density);
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  pen.lineJoin = "round";
  pen.textBaseline = "middle";
  const style = getComputedStyle(document.documentElement);
  const rem = parseFloat(style.fontSize);
  const colours = {};
  const colour = (name) => (colours[name] ??= style.getPropertyValue(`--${name}`));
  const setFont = (size, bold) => (pen.font = `${bold ? "700 " : ""}${size * rem}px ${style.fontFamily}`);

  return {
    pen,
    width,
    height,
    rem,

    /** With `within`, text that is wider is left out. `halo` keeps it legible over a trace. */
    text(
      words,
      x,
      y,
      { ink = "soft", align = "left", size = 0.78, bold = false, within = Infinity, halo = false } = {},
    ) {
      setFont(size, bold);
      if (pen.measureText(words).width > within) return false;
      pen.textAlign = align;
      if (halo) {
        Object.assign(pen, { strokeStyle: colour("card"), lineWidth: 4 });
        pen.strokeText(words, x, y);
      }
      pen.fillStyle = colour(ink);
      pen.fillText(words, x, y);
      return true;
    },

    widthOf(words, { size = 0.78, bold = false } = {}) {
      setFont(size, bold);
      return pen.measureText(words).width;
    },

    /** Points are [x, y]. A missing one lifts the pen: a gap is never bridged or drawn as zero. */
    path(points, ink, { thickness = 1, dash = [], alpha = 1 } = {}) {
      pen.save();
      Object.assign(pen, { strokeStyle: colour(ink), lineWidth: thickness, globalAlpha: alpha });
      pen.setLineDash(dash);
      pen.beginPath();
      let down = false;
      for (const [x, y] of points) {
        if (Number.isFinite(y)) pen[down ? "lineTo" : "moveTo"](x, y);
        down = Number.isFinite(y);
      }
      pen.stroke();
      pen.restore();
    },

    rule(x0, y0, x1, y1, ink = "line", options) {
      const crisp = (value) => Math.round(value) + 0.5;
      this.path(
        [
          [crisp(x0), crisp(y0)],
          [crisp(x1), crisp(y1)],
        ],
        ink,
        options,
      );
    },

    box(x, y, wide, high, ink, alpha = 1) {
      Object.assign(pen, { fillStyle: colour(ink), globalAlpha: alpha });
      pen.fillRect(x, y, wide, high);
      pen.globalAlpha = 1;
    },

    cross(x, y, radius, thickness = 1.5) {
      const strokes = [
        [x - radius, y - radius],
        [x + radius, y + radius],
        [],
        [x - radius, y + radius],
        [x + radius, y - radius],
      ];
      this.path(strokes, "warn", { thickness });
    },

    clipped(x, y, wide, high, draw) {
      pen.save();
      pen.beginPath();
      pen.rect(x, y, wide, high);
      pen.clip();
      draw();
      pen.restore();
    },
  };
}
