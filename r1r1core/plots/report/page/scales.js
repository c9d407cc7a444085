// Scales, which place a value between 0 and 1 and know their ticks: [value, text] pairs.

function numberText(value) {
  const size = Math.abs(value);
  const rounded = Number(value.toPrecision(10));
  const text = size >= 1e6 || (size && size < 1e-4) ? rounded.toExponential() : String(rounded);
  return text.replace(/^-/, "−");
}

function roundStep(rough, choices = [1, 2, 5, 10]) {
  const power = 10 ** Math.floor(Math.log10(rough));
  return power * choices.find((choice) => choice * power >= rough * 0.999);
}

function multiplesWithin([low, high], step) {
  const first = Math.ceil(low / step - 1e-9);
  return sequence(Math.floor(high / step + 1e-9) - first + 1, (at) => (first + at) * step);
}

function linearScale(label, [low, high], steps) {
  return {
    label,
    share: (value) => (value - low) / (high - low),
    valueAt: (share) => low + share * (high - low),
    ticks(most) {
      const step = roundStep((high - low) / most, steps);
      return multiplesWithin([low, high], step).map((value) => [value, numberText(value)]);
    },
  };
}

function latitudeScale(range) {
  return linearScale("Latitude (°)", range, [1, 1.5, 3, 6, 10]);
}

function logScale(label, [low, high]) {
  const decades = Math.log10(high / low);
  return {
    label,
    share: (value) => Math.log10(value / low) / decades,
    valueAt: (share) => low * 10 ** (share * decades),
    ticks(most) {
      const factors = 3 * decades <= most + 2 ? [1, 2, 5] : [1];
      const powers = [Math.floor(Math.log10(low)), Math.log10(high)];
      return multiplesWithin(powers, Math.ceil(decades / most))
        .flatMap((power) => factors.map((factor) => factor * 10 ** power))
        .filter((value) => value >= low && value <= high)
        .map((value) => [value, numberText(value)]);
    },
  };
}

/** Times are milliseconds since 1970. Ticks fall on years, months or days. */
function timeScale(label, range) {
  const day = 864e5;
  const text = (time, length) => new Date(time).toISOString().slice(0, length);
  return {
    ...linearScale(label, range),
    ticks(most) {
      const days = (range[1] - range[0]) / day / most;
      if (days < 15) {
        const step = day * Math.ceil(1.5 * days);
        return multiplesWithin(range, step).map((time) => [time, text(time, 10)]);
      }
      const step = [1, 2, 3, 6].find((months) => months * 25 > days) ?? 12 * Math.ceil(days / 365);
      const months = range.map((time) => time / day / 30.437);
      return multiplesWithin(widened(months, 0, 0.1), step)
        .map((month) => Date.UTC(1970, month))
        .filter((time) => time >= range[0] && time <= range[1])
        .map((time) => [time, text(time, step < 12 ? 7 : 4)]);
    },
  };
}

/** Give a scale the colours of a table of 256 × (red, green, blue). */
function coloured(scale, table) {
  const offsetOf = (value) => 3 * clamp(Math.floor(256 * scale.share(value)), 0, 255);
  const css = (value) => `rgb(${table.subarray(offsetOf(value), offsetOf(value) + 3).join()})`;
  return { ...scale, table, offsetOf, css };
}
