// The map: the best score over risk and return, with the frontier, the box and the portfolios on it.

const [COLUMNS, ROWS] = [240, 160];
const [RED, INK] = ["#c1272d", "#1c2530"];

function evenly([low, high], count) {
  return Array.from({ length: count }, (_, i) => low + ((high - low) * i) / (count - 1));
}

function widened(values, share) {
  const low = Math.min(...values), high = Math.max(...values);
  const size = Math.max(-low, high) || 1, isFlat = high - low < 1e-9 * size; // as where all means are equal
  const margin = share * (isFlat ? size : high - low);
  return [low - margin, high + margin];
}

class SurfaceMap {
  /** `onPick` is told the risk and the return of a click. */
  constructor(node, facts, frontier, mesh, onPick) {
    Object.assign(this, { node, facts, frontier, mesh, onPick });
    const [low, high] = facts.searched.map((end, i) => end ?? frontier.returns[i]);
    const isWhole = facts.searched.every((end) => end === null);
    const risks = [frontier.riskAt(low), frontier.riskAt(high)], returns = [low, high];
    for (let i = 0; isWhole && i < mesh.size; i++) {
      risks[1] = Math.max(risks[1], mesh.risk(i, 0));
      returns[0] = Math.min(returns[0], mesh.returns[i]);
    }
    this.whole = { risks: widened(risks, 0.04), returns: widened(returns, 0.04) };
    this.whole.risks[0] = Math.max(this.whole.risks[0], 0);
  }

  /** The corners of the box, which the frontier closes above and to the left. */
  static boxOf({ wish, leastRisk, mostRisk, leastReturn, mostReturn }) {
    return {
      risks: [Math.min(leastRisk, wish.target_risk), mostRisk],
      returns: [leastReturn, Math.max(mostReturn, wish.target_return)],
    };
  }

  /** `marks` are the portfolios, by their labels. */
  draw(investor, marks, isZoomed) {
    const box = SurfaceMap.boxOf(investor), { units } = this.facts;
    const view = isZoomed ? { risks: widened(box.risks, 0.35), returns: widened(box.returns, 0.35) } : this.whole;
    if (JSON.stringify(view) !== JSON.stringify(this.view)) {
      this.view = view;
      this.background = [this.scores(), this.efficient()];
    }
    const axis = (title, range) => ({
      title: { text: title, standoff: 8 }, range: [...range], fixedrange: true, automargin: true, zeroline: false,
      gridcolor: "#eceff2", nticks: 7, tickformat: units.yearly ? ".4~%" : ".4~g",
    });
    const layout = {
      xaxis: axis(units.risk_axis, view.risks),
      yaxis: axis(units.return_axis, view.returns),
      margin: { l: 10, r: 10, t: 10, b: 10 },
      font: { family: getComputedStyle(this.node).fontFamily, color: INK },
      legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", itemclick: false, itemdoubleclick: false },
      dragmode: false,
    };
    const traces = [...this.background, ...SurfaceMap.overlay(box, investor.wish, marks)];
    const isFirst = !this.node.data;
    Plotly.react(this.node, traces, layout, { displayModeBar: false, responsive: true, doubleClick: false });
    if (isFirst) this.node.on("plotly_click", ({ points }) => this.onPick(points[0].x, points[0].y));
  }

  scores() {
    const { score: { worst, best, range }, scales, units, lowerIsBetter, colours } = this.facts;
    const x = evenly(this.view.risks, COLUMNS), y = evenly(this.view.returns, ROWS);
    const z = this.mesh.bestScores(x, y).map((row) => row.map((each) => (each === null ? null : worst + (best - worst) * each)));
    const format = ({ decimals, as_percent }) => (as_percent ? `.${Math.max(decimals - 2, 0)}%` : `.${decimals}f`);
    const where = `${units.risk} %{x:${format(scales.risk)}}<br>${units.returns} %{y:${format(scales.returns)}}`;
    const [zmin, zmax] = widened(range, 0.001);
    return {
      type: "heatmap", x, y, z, zmin, zmax, reversescale: lowerIsBetter, hoverongaps: true,
      colorscale: colours.map((colour, i) => [i / (colours.length - 1), colour]),
      colorbar: { title: { text: "Best score", side: "right" }, thickness: 12, outlinewidth: 0, xpad: 4 },
      text: z.map((row) => row.map((each) => (each === null ? "no portfolio" : `best score ${fixed(each, scales.score.decimals)}`))),
      hovertemplate: `${where}<br>%{text}<extra></extra>`,
    };
  }

  /** The frontier, which breaks at its gaps and jumps. An isolated portfolio is a dot. */
  efficient() {
    const x = [], y = [], size = [], [low, high] = this.view.returns;
    const add = (risk, r, dot) => [x.push(risk), y.push(r), size.push(dot)];
    for (const arc of this.frontier.arcs.filter(([start, end]) => end >= low && start <= high)) {
      const [start, end] = [Math.max(arc[0], low), Math.min(arc[1], high)];
      for (const r of evenly([start, end], 2 + Math.floor((ROWS * (end - start)) / (high - low)))) {
        add(Math.sqrt(Frontier.varianceOn(arc, r)), r, start === end ? 5 : 0);
      }
      add(null, null, 0);
    }
    const marker = { color: RED, size, opacity: 1, line: { width: 0 } };
    return { name: "Frontier", x, y, mode: "lines+markers", line: { color: RED, width: 2.5 }, marker, hoverinfo: "skip" };
  }

  static overlay({ risks: [left, right], returns: [bottom, top] }, wish, marks) {
    const mark = ([label, { risk, r }]) => {
      const isPinned = label.length === 1;
      const marker = isPinned ? { size: 10, color: "#fff" } : { size: 15, color: "#e69f00", symbol: "star" };
      return {
        name: label, x: [risk], y: [r], mode: "markers+text", text: isPinned ? `<b>${label}</b>` : "",
        textposition: "top left", showlegend: !isPinned, marker: { ...marker, line: { color: INK, width: 1.2 } },
      };
    };
    return [
      {
        name: "Box", x: [left, right, right, left, left], y: [bottom, bottom, top, top, bottom],
        mode: "lines", line: { color: INK, width: 1.5 },
      },
      {
        name: "Target", x: [wish.target_risk], y: [wish.target_return], mode: "markers",
        marker: { symbol: "cross-thin", size: 12, line: { color: INK, width: 2 } },
      },
      ...[...marks].reverse().map(mark),
    ].map((trace) => ({ ...trace, hoverinfo: "skip" }));
  }
}
