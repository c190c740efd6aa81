// How a portfolio stands against the mandate, as frontier/mandate.py has it. Weights are a Map by asset.

function sum(values) {
  return values.reduce((total, value) => total + value, 0);
}

class Mandate {
  constructor(facts) {
    Object.assign(this, facts);
  }

  /** Without the assets that have no weight, unless a limit counts on them. */
  reallyHeld(weights) {
    const used = new Map([...weights].filter(([asset, weight]) => weight > 0 || this.required[asset]));
    const isShort = (limit) => limit.kind === "count" && this.total(limit, used) < (limit.min ?? 0);
    return this.limits.some(isShort) ? weights : used;
  }

  /** What the cost of trading takes off `mean @ weights`, in which the mean has paid for selling all the holdings. */
  furtherCost(weights) {
    const held = (asset) => this.holdings?.[asset] ?? 0;
    return sum([...weights].map(([asset, x]) => this.costs[asset] * (Math.abs(x - held(asset)) - held(asset))));
  }

  /** The change of each asset that is traded. */
  trades(weights) {
    const changes = (this.holdings ?? []).map((held, asset) => [asset, (weights.get(asset) ?? 0) - held]);
    return new Map(changes.filter(([, change]) => Math.abs(change) > this.noTrade));
  }

  total(limit, weights) {
    if (limit.kind === "turnover") return sum([...this.trades(weights).values()].filter((change) => change > 0));
    return sum([...weights].map(([asset, weight]) => limit.values[asset] * (limit.kind === "count" ? 1 : weight)));
  }

  /** Each limit with its value, and whether it binds. */
  readings(weights) {
    const nearest = (name, side, bounds, values) => {
      if (!bounds) return [];
      const room = ([asset, value]) => Math.abs(value - bounds[asset]);
      const [asset, value] = values().reduce((best, each) => (room(each) < room(best) ? each : best));
      return [{ kind: "holding", name, value, [side]: bounds[asset], spread: 1 }];
    };
    const deviations = () => this.benchmark
      .map((own, asset) => [asset, Math.abs((weights.get(asset) ?? 0) - own)])
      .filter(([asset]) => weights.has(asset) || this.benchmark[asset] > 0);
    const [count, ...others] = this.limits.map((limit) => ({ ...limit, value: this.total(limit, weights) }));
    return [
      count,
      ...nearest("holding nearest its buy-in", "min", this.buyIns, () => [...weights]),
      ...nearest("holding nearest its cap", "max", this.caps, () => [...weights]),
      ...nearest("deviation nearest its limit", "max", this.deviations, deviations),
      ...others,
    ].map((each) => {
      const outside = Math.max((each.min ?? -Infinity) - each.value, each.value - (each.max ?? Infinity));
      return { ...each, binds: outside / each.spread >= -this.binds };
    });
  }
}
