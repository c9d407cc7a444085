// The time–latitude and time–radius diagrams of the zonal flows.

function drawZonalFlows(report, view, choose) {
  const { grid, diagrams } = report;
  const { zonalRow, zonalColumn } = view;
  drawDiagram("zonal-by-latitude", report, view, choose, {
    y: latitudeScale([-diagrams.highest, diagrams.highest]),
    reach: diagrams.reachOfRow[zonalRow],
    targetAt: (y) => ({ row: zonalRow, column: cellOf(grid.latitudeEdges, Math.abs(y)) }),
  });
  drawDiagram("zonal-by-radius", report, view, choose, {
    y: linearScale("Radius (R☉)", [diagrams.deepest, grid.rEdges.at(-1)]),
    reach: diagrams.reachOfColumn[zonalColumn],
    targetAt: (y) => ({ row: cellOf(grid.rEdges, y), column: zonalColumn }),
  });
}

function drawDiagram(id, report, view, choose, { y, reach, targetAt }) {
  const { maps, diagrams } = report;
  const { times, timeEdges } = diagrams;
  const x = timeScale("Start of the interval", [timeEdges[0], timeEdges.at(-1)]);
  const chart = new Chart(id, { x, y, colours: flowColours(report.colours, reach), height: 300 });
  const placeAt = (moment, height) => {
    // Every second cell is the gap between two intervals.
    const place = { time: cellOf(timeEdges, moment) / 2, ...targetAt(height) };
    return Number.isInteger(place.time) && place.row >= 0 && place.column >= 0 ? place : null;
  };
  let cell; // of the pixel that is being painted
  chart.paint(
    (moment, height) => {
      const place = placeAt(moment, height);
      cell = place && indexOf(report, place.time, place.row, place.column);
      return place ? maps.zonal_flow[cell] : NaN;
    },
    () => !maps.localised[cell],
  );
  chart.lines([[0, 1].map((share) => [times[view.time], y.valueAt(share)])], { dash: [2, 3] });
  chart.onClick((moment, height) => choose(placeAt(moment, height) ?? {}));
}
