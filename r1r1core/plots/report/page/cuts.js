// The rotation along the radius, with its error bands.

function drawCuts(report, view) {
  const { grid, cutColours } = report;
  const rows = sequence(grid.r.length);
  const all = cutChart("cuts", report, rows, grid.cutColumns);
  grid.cutColumns.forEach((column, at) => drawCut(all, report, view.time, column, cutColours[at]));

  const own = cutChart("own-cut", report, rows, [view.column]);
  const colour = cutColours[grid.cutColumns.indexOf(view.column)] ?? INK;
  drawCut(own, report, view.time, view.column, colour);
  const omega = report.maps.omega[indexOf(report, view.time, view.row, view.column)];
  own.mark([grid.r[view.row], omega], "ring");
}

/** Return axes that hold these cuts at every time, so that they stand still under the slider. */
function cutChart(id, report, rows, columns) {
  const { grid, maps, intervals } = report;
  const ends = intervals.flatMap((_, time) =>
    columns
      .flatMap((column) => rows.map((row) => indexOf(report, time, row, column)))
      .flatMap((at) => [maps.omega[at] - maps.sigma[at], maps.omega[at] + maps.sigma[at]]),
  );
  return new Chart(id, {
    x: linearScale("Radius (R☉)", [grid.rEdges[0], grid.rEdges.at(-1)]),
    y: linearScale("Ω/2π (nHz)", widened(extent(ends), 1, 0.04)),
    height: 300,
  });
}

function drawCut(chart, report, time, column, colour) {
  const { grid, maps } = report;
  const at = (row) => indexOf(report, time, row, column);
  const point = (row, sigmas = 0) => [grid.r[row], maps.omega[at(row)] + sigmas * maps.sigma[at(row)]];
  const band = (rows) => [...rows.map((row) => point(row, 1)), ...rows.map((row) => point(row, -1)).reverse()];
  const rows = sequence(grid.r.length);
  chart.area(band(rows), colour, 0.1);
  chart.lines([rows.map((row) => point(row))], { colour, dash: [1.5, 3], width: 1.2 });

  const runs = [];
  for (const row of rows.filter((one) => maps.localised[at(one)])) {
    if (runs.at(-1)?.at(-1) === row - 1) runs.at(-1).push(row);
    else runs.push([row]);
  }
  for (const run of runs) {
    chart.area(band(run), colour, 0.25);
    chart.lines([run.map((row) => point(row))], { colour, width: 1.6 });
    if (run.length === 1) chart.dots([point(run[0])], 2.5, () => colour);
  }
  const lone = rows.length === 1 ? [rows] : runs.filter((run) => run.length === 1);
  chart.lines(lone.map(band), { colour, width: 1.6 });
}
