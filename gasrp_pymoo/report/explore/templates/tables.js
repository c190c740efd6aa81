// The tables. Each has a column for every portfolio in view: `columns` is a Map of them by their labels.

/** A cell is its text, or that with a class and a share from 0 to 1 to show as a bar. */
function table(header, rows) {
  const node = element("table"), head = node.createTHead().insertRow(), body = node.createTBody();
  head.append(...header.map((text) => element("th", text, { scope: "col" })));
  for (const [name, ...cells] of rows) {
    body.insertRow().append(element("th", name, { scope: "row" }), ...cells.map((cell) => {
      const [text, kind, share] = [cell].flat();
      return element("td", text, { ...(kind && { class: kind }), ...(share && { style: `--share: ${100 * share}%` }) });
    }));
  }
  return node;
}

class Tables {
  constructor(facts, mandate, write) {
    Object.assign(this, { facts, mandate, write });
  }

  /** The name of each figure of a portfolio, and how it is written. */
  get figures() {
    const { write, facts: { units } } = this;
    const grades = ["membership", "acceptability", "efficiency", "responsibility"];
    return [
      [capitalised(units.returns), (each) => write.returns(each.r)],
      [capitalised(units.risk), (each) => write.risk(each.risk)],
      ["Score", (each) => write.score(each.score)],
      ...grades.map((grade) => [capitalised(grade), (each) => fixed(each[grade], 4)]),
    ];
  }

  tiles(portfolio) {
    return this.figures.map(([name, figure]) => {
      const tile = element("div");
      tile.append(element("dt", name), element("dd", figure(portfolio)));
      return tile;
    });
  }

  summary(columns) {
    const { write, facts: { units } } = this;
    const rows = [
      ...this.figures,
      [`${capitalised(units.returns)} given up`, (each) => write.returns(Math.max(each.efficientReturn - each.r, 0))],
      [`Target ${units.returns}`, ({ wish }) => write.returns(wish.target_return)],
      [`Target ${units.risk}`, ({ wish }) => write.risk(wish.target_risk)],
      ["Weight w", ({ wish }) => String(wish.weight)],
    ];
    return table(["figure", ...columns.keys()], rows.map(([name, figure]) => [name, ...[...columns.values()].map(figure)]));
  }

  /** The assets of some Maps, by their size in the first, then in the next. */
  static largestFirst(maps) {
    const sorted = maps.flatMap((map) => [...map].sort((a, b) => Math.abs(b[1]) - Math.abs(a[1])));
    return [...new Set(sorted.map(([asset]) => asset))];
  }

  weights(columns) {
    const maps = [...columns.values()].map((each) => each.weights);
    const largest = Math.max(...maps.flatMap((map) => [...map.values()]));
    const cell = (weight) => (weight === undefined ? "-" : [this.write.percent(weight), "share", weight / largest]);
    const rows = Tables.largestFirst(maps).map((asset) => [this.facts.names[asset], ...maps.map((map) => cell(map.get(asset)))]);
    return table(["asset", ...columns.keys()], rows);
  }

  limits(columns) {
    const readings = [...columns.values()].map((each) => this.mandate.readings(each.weights));
    const stated = ["min", "max", "benchmark"].filter((key) => readings[0].some((each) => each[key] != null));
    const sectors = new Map();
    const rows = readings[0].flatMap((limit, row) => {
      const own = readings.map((each) => each[row]), write = this.writerFor(limit);
      const bound = (key) => (limit[key] == null ? "-" : own.some((each) => each[key] !== limit[key]) ? "varies" : write(limit[key]));
      const values = own.map(({ value, binds }) => (binds ? [`${write(value)}*`, "binds"] : `${write(value)} `));
      const cells = [limit.name, ...values, ...stated.map(bound)];
      if (limit.kind !== "weight" || limit.partition === null) return [cells];
      sectors.set(limit.partition, [...(sectors.get(limit.partition) ?? [[`weights by ${limit.partition}`]]), cells]);
      return [];
    });
    return table(["limit", ...[...columns.keys()].map((label) => `${label}\u00a0`), ...stated], [rows, ...sectors.values()].flat());
  }

  writerFor({ kind, min, max, benchmark, value }) {
    if (kind === "count") return String;
    if (kind !== "exposure") return (weight) => this.write.percent(weight);
    const size = Math.max(...[min, max, benchmark, value].map((each) => Math.abs(each ?? 0))) || 1;
    return (each) => fixed(each, clip(3 - Math.floor(Math.log10(size)), 0, 20));
  }

  trades(columns) {
    const { holdings, costs } = this.mandate, { write } = this;
    const maps = [...columns.values()].map((each) => this.mandate.trades(each.weights));
    const signed = (change) => (change === undefined ? "-" : (change > 0 ? "+" : "\u2212") + write.percent(Math.abs(change)));
    const total = (part, decimals) => maps.map((map) => write.percent(sum([...map].map(part)), decimals));
    return table(["asset", "held now", ...columns.keys()], [
      ["all purchases", "", ...total(([, change]) => Math.max(change, 0), 2)],
      ["cost of trading", "", ...total(([asset, change]) => costs[asset] * Math.abs(change), 3)],
      ...Tables.largestFirst(maps).map((asset) => [
        this.facts.names[asset],
        holdings[asset] ? write.percent(holdings[asset]) : "-",
        ...maps.map((map) => signed(map.get(asset))),
      ]),
    ]);
  }
}
