// A canvas with two labelled axes and perhaps a colour bar. Methods take data coordinates.

const MARGIN = { left: 56, top: 10, bottom: 40, right: 14, bar: 76 };
const UPRIGHT = { turn: -Math.PI / 2 };

const LABEL_GAP = 10; // the fewest pixels between two labels of the horizontal axis

/** The latest chart on each canvas, by the canvas's id. */
const charts = new Map();

class Chart {
  /** `x`, `y` and `colours` are scales. Without a `height` in pixels the plot is square. */
  constructor(id, { x, y, colours, height }) {
    const canvas = document.getElementById(id);
    const outerWidth = Math.max(canvas.clientWidth, 200);
    const width = outerWidth - MARGIN.left - (colours ? MARGIN.bar : MARGIN.right);
    Object.assign(this, { canvas, x, y, colours, width, height: height ?? width, outerWidth });
    const outerHeight = this.height + MARGIN.top + MARGIN.bottom;
    this.density = theme.density;
    canvas.width = outerWidth * this.density;
    canvas.height = outerHeight * this.density;
    canvas.style.height = `${outerHeight}px`;
    this.pen = canvas.getContext("2d");
    this.pen.scale(this.density, this.density);
    this.pen.translate(MARGIN.left, MARGIN.top);
    this.pen.font = `12px ${getComputedStyle(canvas).fontFamily}`;
    this.pen.lineJoin = "round";
    this.#drawAxes();
    if (colours) this.#drawBar();
    charts.set(id, this);
  }

  /**
   * Say what the chart shows, so that it can be saved.
   *
   * `legend` lists { text, symbol, colour }, and `table()` returns the numbers as a list of
   * records. A chart that can be clicked has a `reading`, which is written below it.
   */
  describe({ title, legend = [], table, reading }) {
    Object.assign(this, { title, legend, table, reading });
    if (!reading) return;
    // Each word has an element of its own, so that no line ends within a date.
    const words = reading.split(/( )/).map((word) => (word === " " ? word : element("span", word)));
    byId(`${this.canvas.id}-reading`).replaceChildren(...words);
  }

  pixel(x, y) {
    return [this.x.share(x) * this.width, (1 - this.y.share(y)) * this.height];
  }

  point(across, down) {
    return [this.x.valueAt(across / this.width), this.y.valueAt(1 - down / this.height)];
  }

  /** Call `action(x, y)` on a click in the plot or just beside it, and not on the colour bar. */
  onClick(action) {
    this.canvas.onclick = (event) => {
      const [across, down] = [event.offsetX - MARGIN.left, event.offsetY - MARGIN.top];
      if (Math.min(across, down, this.width - across, this.height - down) < -8) return;
      action(...this.point(across, down));
    };
  }

  /** Colour every pixel by `valueAt(x, y)`. NaN leaves it blank. Return the image. */
  paint(valueAt, isHatched = () => false) {
    const { density, colours } = this;
    const image = this.pen.createImageData(this.width * density, this.height * density);
    const { data, width, height } = image;
    const xs = sequence(width, (across) => this.x.valueAt((across + 0.5) / width));
    for (let down = 0, at = 0; down < height; down++) {
      const y = this.y.valueAt(1 - (down + 0.5) / height);
      for (let across = 0; across < width; across++, at += 4) {
        const value = valueAt(xs[across], y);
        if (Number.isNaN(value)) continue;
        const offset = colours.offsetOf(value);
        const hatched = isHatched(xs[across], y);
        const onStripe = (across + down) % (8 * density) < density;
        for (let channel = 0; channel < 3; channel++) {
          const level = colours.table[offset + channel];
          data[at + channel] = !hatched ? level : onStripe ? 64 : 115 + 0.55 * level;
        }
        data[at + 3] = 255;
      }
    }
    this.repaint(image);
    return image;
  }

  repaint(image) {
    this.pen.putImageData(image, MARGIN.left * this.density, MARGIN.top * this.density);
  }

  /** Fill what has been left blank. */
  background(colour) {
    this.#clipped((pen) => {
      Object.assign(pen, { fillStyle: colour, globalCompositeOperation: "destination-over" });
      pen.fillRect(0, 0, this.width, this.height);
    });
  }

  /** Draw polylines, each a list of [x, y]. */
  lines(paths, { colour = theme.ink, width = 1, dash = [] } = {}) {
    this.#clipped((pen) => {
      for (const path of paths) this.#trace(path);
      Object.assign(pen, { strokeStyle: colour, lineWidth: width });
      pen.setLineDash(dash);
      pen.stroke();
    });
  }

  area(outline, colour, opacity = 1) {
    this.#clipped((pen) => {
      this.#trace(outline);
      Object.assign(pen, { fillStyle: colour, globalAlpha: opacity });
      pen.fill();
    });
  }

  dots(points, radius, colourOf) {
    this.#clipped((pen) =>
      points.forEach((point, at) => {
        pen.beginPath();
        pen.arc(...this.pixel(...point), radius, 0, 2 * Math.PI);
        pen.fillStyle = colourOf(at);
        pen.fill();
      }),
    );
  }

  /** Draw a "ring" or a "cross" that shows on any colour. */
  mark(point, shape) {
    const [across, down] = this.pixel(...point);
    if (Math.min(across, down, this.width - across, this.height - down) < -1) return;
    const path = new Path2D(shape === "cross" ? `M${across - 4} ${down}h8m-4 -4v8` : "");
    if (shape === "ring") path.arc(across, down, 6, 0, 2 * Math.PI);
    for (const [strokeStyle, lineWidth] of [["white", 3], ["black", 1.3]]) {
      Object.assign(this.pen, { strokeStyle, lineWidth }).stroke(path);
    }
  }

  #trace(path) {
    path.forEach((point, at) => this.pen[at ? "lineTo" : "moveTo"](...this.pixel(...point)));
  }

  #clipped(draw) {
    const { pen } = this;
    pen.save();
    pen.beginPath();
    pen.rect(0, -1, this.width + 1, this.height + 1);
    pen.clip();
    pen.beginPath();
    draw(pen);
    pen.restore();
  }

  #write(text, across, down, textAlign, { turn = 0, room } = {}) {
    const { pen } = this;
    pen.save();
    pen.translate(across, down);
    pen.rotate(turn);
    Object.assign(pen, { textAlign, textBaseline: "middle" }).fillText(text, 0, 0, room);
    pen.restore();
  }

  /** Return as many ticks of the horizontal axis as have room, each with its label's middle. */
  #spacedTicks(most = Math.max(this.width / 45, 3)) {
    const ticks = this.x.ticks(most).map(([value, text]) => {
      const across = Math.round(this.x.share(value) * this.width);
      const half = this.pen.measureText(text).width / 2;
      return { across, text, half, middle: Math.min(across, this.outerWidth - MARGIN.left - half) };
    });
    const crowded = ticks
      .slice(1)
      .some(({ middle, half }, at) => middle - half < ticks[at].middle + ticks[at].half + LABEL_GAP);
    return crowded ? this.#spacedTicks(0.85 * most) : ticks;
  }

  #drawAxes() {
    const { pen, x, y, width, height } = this;
    pen.fillStyle = theme.ink;
    pen.fillRect(-1, 0, 1, height + 1);
    pen.fillRect(-1, height, width + 1, 1);
    for (const { across, text, middle } of this.#spacedTicks()) {
      pen.fillRect(across - 1, height, 1, 5);
      this.#write(text, middle, height + 14, "center");
    }
    for (const [value, text] of y.ticks(Math.max(height / 28, 4))) {
      const down = Math.round((1 - y.share(value)) * height);
      pen.fillRect(-5, down, 5, 1);
      this.#write(text, -7, down + 1, "right", { room: 34 });
    }
    this.#write(x.label, width / 2, height + 31, "center");
    this.#write(y.label, 7 - MARGIN.left, height / 2, "center", UPRIGHT);
  }

  #drawBar() {
    const { pen, colours, height } = this;
    const left = this.width + 10;
    for (let down = 0; down < height; down++) {
      pen.fillStyle = colours.css(colours.valueAt(1 - (down + 0.5) / height));
      pen.fillRect(left, down, 9, 1);
    }
    pen.fillStyle = theme.ink;
    for (const [value, text] of colours.ticks(Math.max(height / 24, 4))) {
      const down = Math.round((1 - colours.share(value)) * height);
      pen.fillRect(left + 9, down, 3, 1);
      this.#write(text, left + 14, down + 1, "left", { room: 36 });
    }
    this.#write(colours.label, this.width + MARGIN.bar - 7, height / 2, "center", UPRIGHT);
  }
}
