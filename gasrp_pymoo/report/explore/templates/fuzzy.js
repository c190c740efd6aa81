// The fuzzy model, as fuzzy/memberships.py and fuzzy/fuzzy_model.py have it. The tests hold the two together.

/** The frontier's functions. Each arc is: r_min, r_max, variance and slope at r_min, a, and the scores at both ends. */
class Frontier {
  constructor(arcs) {
    this.arcs = arcs;
    this.returns = [arcs[0][0], arcs.at(-1)[1]];
    this.rounding = 1e-12 * Math.max(...this.returns.map(Math.abs));
    this.risks = this.returns.map((r) => this.riskAt(r));
  }

  static varianceOn([start, end, variance, slope, bend], r) {
    const d = clip(r, start, end) - start;
    return Math.max(variance + (slope + bend * d) * d, 0);
  }

  /** How many arcs come before the first for which `isReached` holds. */
  count(isReached) {
    let low = 0, high = this.arcs.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (isReached(this.arcs[middle])) high = middle;
      else low = middle + 1;
    }
    return low;
  }

  arcAt(r) {
    return this.arcs[this.count((arc) => arc[1] >= r - this.rounding)];
  }

  /** The least risk with at least this return. */
  riskAt(r) {
    const arc = this.arcAt(r);
    return arc ? Math.sqrt(Frontier.varianceOn(arc, r)) : Infinity;
  }

  /** The greatest return with at most this risk. */
  returnAt(risk) {
    const variance = risk * risk, most = variance * (1 + 1e-11);
    const arc = this.arcs[this.count((each) => each[2] > most) - 1];
    if (!arc) return -Infinity;
    const [start, end, least, slope, bend] = arc, rise = variance - least;
    if (most >= Frontier.varianceOn(arc, end)) return end;
    return rise <= 0 ? start : start + (2 * rise) / (slope + Math.sqrt(slope * slope + 4 * bend * rise));
  }

  scoreAt(r) {
    const [start, end, , , , first, last] = this.arcAt(r);
    return end > start ? first + (last - first) * clip((r - start) / (end - start), 0, 1) : first;
  }
}

/** At w = 0 and w = 1 many portfolios tie; this much weight on the other criterion picks the sensible one. */
const TIE_BREAK = 1e-6;

/** One investor's memberships. `wish` has the keys of [preferences], and the goal's `weight`. */
class Investor {
  constructor(wish, frontier, degree) {
    Object.assign(this, { wish, frontier, degree });
    this.leastReturn = wish.target_return - wish.return_tolerance;
    this.mostRisk = wish.target_risk + wish.risk_tolerance;
    this.mostReturn = frontier.returnAt(this.mostRisk);
    this.leastRisk = frontier.riskAt(this.leastReturn);
    this.isReached = this.mostReturn > this.leastReturn && this.leastRisk < this.mostRisk;
    this.returnLoss = wish.efficiency_return_tolerance ?? this.mostReturn - this.leastReturn;
    this.riskLoss = wish.efficiency_risk_tolerance ?? this.mostRisk - this.leastRisk;
  }

  acceptability(r, risk) {
    const { return_tolerance, risk_tolerance } = this.wish;
    return Math.min((r - this.leastReturn) / return_tolerance, (this.mostRisk - risk) / risk_tolerance);
  }

  efficientReturn(risk) {
    return Math.max(this.frontier.returnAt(risk), this.frontier.returns[0]);
  }

  efficiency(r, risk) {
    const added = risk - this.frontier.riskAt(Math.min(r, this.frontier.returns[1]));
    return clip(1 - Math.max((this.efficientReturn(risk) - r) / this.returnLoss, added / this.riskLoss), 0, 1);
  }

  /** Of a scaled score. */
  responsibility(scaled) {
    const { worst, best, greatest } = this.degree;
    return greatest > 0 ? clip((worst + (best - worst) * scaled) / greatest, 0, 1) : 1;
  }

  /** The membership before it is clipped, or any number up to `toBeat` if it is no greater than that. */
  unclippedMembership(r, risk, scaled, toBeat = -Infinity, w = clip(this.wish.weight, TIE_BREAK, 1 - TIE_BREAK)) {
    const acceptable = this.acceptability(r, risk), responsible = w * this.responsibility(scaled);
    if (Math.min(acceptable, responsible + 1 - w) <= toBeat) return toBeat;
    return Math.min(acceptable, responsible + (1 - w) * this.efficiency(r, risk));
  }

  grades(r, risk, scaled) {
    return {
      membership: clip(this.unclippedMembership(r, risk, scaled, -Infinity, this.wish.weight), 0, 1),
      acceptability: clip(this.acceptability(r, risk), 0, 1),
      efficiency: this.efficiency(r, risk),
      responsibility: this.responsibility(scaled),
    };
  }
}

function clip(value, low, high) {
  return Math.min(Math.max(value, low), high);
}
