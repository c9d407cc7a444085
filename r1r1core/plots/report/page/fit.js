// One interval's coverage and residuals.

function drawFit({ colours, binEdges }, fit) {
  const { l, frequency, rate, logError, rateName, counts } = fit;
  const height = 250;
  const radius = clamp(Math.sqrt(4000 / l.length), 1, 3);
  const pairs = (xs, ys) => sequence(xs.length, (at) => [xs[at], ys[at]]);
  const frequencies = linearScale("Frequency (µHz)", widened(extent(frequency), 100, 0.04));
  const degrees = linearScale("Degree l", [0, Math.max(5, 1.03 * l.at(-1))]);

  const errors = widened(extent(logError), Math.log(3)).map(Math.exp);
  const byError = coloured(logScale(`Error of ${rateName} (nHz)`, errors), colours.viridis);
  const coverage = new Chart("coverage", { x: degrees, y: frequencies, colours: byError, height });
  coverage.dots(pairs(l, frequency), radius, (at) => byError.css(Math.exp(logError[at])));

  const reach = Math.max(4, 1.05 * extent(rate.map(Math.abs))[1]);
  const y = linearScale(`Residual of ${rateName} (σ)`, [-reach, reach]);
  const byDegree = coloured(degrees, colours.viridis);
  const residuals = new Chart("residuals", { x: frequencies, y, colours: byDegree, height });
  residuals.lines([[0, 1].map((share) => [frequencies.valueAt(share), 0])], { width: 0.6 });
  residuals.dots(pairs(frequency, rate), radius, (at) => byDegree.css(l[at]));

  drawHistogram(binEdges, counts, height);
}

function drawHistogram(edges, counts, height) {
  const [floor, range] = [0.5, [edges[0], edges.at(-1)]];
  const peak = (counts.reduce((a, b) => a + b) * (edges[1] - edges[0])) / Math.sqrt(2 * Math.PI);
  const chart = new Chart("histogram", {
    x: linearScale("Residual (σ)", range),
    y: logScale("Number of data", [floor, 2 * Math.max(peak, ...counts)]),
    height,
  });
  const stairs = counts.flatMap((count, at) =>
    [edges[at], edges[at + 1]].map((edge) => [edge, Math.max(count, floor)]),
  );
  chart.area([[range[0], floor], ...stairs, [range[1], floor]], "#9dbbd8");
  const gaussian = evenlySpaced(...range, 121).map((x) => [x, peak * Math.exp(-(x ** 2) / 2)]);
  chart.lines([gaussian], { dash: [4, 3] });
}
