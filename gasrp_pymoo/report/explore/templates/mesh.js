// The portfolios to choose among, as mesh.py describes them. A place is a portfolio, and a share of the way to the next.

/** The search leaves out whatever cannot beat the best so far by this much. */
const SAME_MEMBERSHIP = 1e-4;

/** Efficiency falls at once where the risk reaches that of a better stretch of the frontier. The search keeps this share
 * below such a risk, or the rounding of the weights could put a portfolio on the wrong side. */
const CLEAR_OF_A_JUMP = 1e-7;

class Mesh {
  constructor(chains, numbers, parts, whole) {
    this.size = numbers.length / 4;
    [this.returns, this.variances, this.scores, this.covariances] = [0, 1, 2, 3].map((column) =>
      numbers.subarray(column * this.size, (column + 1) * this.size));
    Object.assign(this, { parts, whole, held: [], offsets: [] });
    let offset = 0;
    for (const { held, length } of chains) {
      for (let i = 0; i < length; i++, offset += held.length) {
        this.held.push(held);
        this.offsets.push(offset);
      }
    }
  }

  isJoined(i) {
    return !Number.isNaN(this.covariances[i]);
  }

  static between(values, i, t) {
    return t ? values[i] + t * (values[i + 1] - values[i]) : values[i];
  }

  risk(i, t) {
    const next = t ? 2 * t * (1 - t) * this.covariances[i] + t * t * this.variances[i + 1] : 0;
    return Math.sqrt(Math.max((1 - t) * (1 - t) * this.variances[i] + next, 0));
  }

  /** The weights at a place, by asset. They are whole parts again, and sum to 1. */
  weights(i, t) {
    const held = this.held[i], weights = new Map();
    let sum = 0, rounded = 0;
    held.forEach((asset, k) => {
      const first = this.parts[this.offsets[i] + k];
      sum += t ? first + t * (this.parts[this.offsets[i + 1] + k] - first) : first;
      weights.set(asset, (Math.round(sum) - rounded) / this.whole);
      rounded = Math.round(sum);
    });
    return weights;
  }

  /** The place of greatest membership, by branch and bound: it rises with return and score, and falls with risk. */
  best(investor) {
    const { returns, scores } = this;
    let best = { unclipped: -Infinity, i: 0, t: 0 };
    const visit = (i, t) => {
      const risk = this.risk(i, t) * (1 + CLEAR_OF_A_JUMP);
      const r = Mesh.between(returns, i, t), score = Mesh.between(scores, i, t);
      const unclipped = investor.unclippedMembership(r, risk, score, best.unclipped);
      if (unclipped > best.unclipped) best = { unclipped, i, t };
    };
    const mayBeat = (i, low, high) => {
      const score = Math.max(Mesh.between(scores, i, low), Mesh.between(scores, i, high));
      const enough = best.unclipped + SAME_MEMBERSHIP;
      return investor.unclippedMembership(Mesh.between(returns, i, high), this.risk(i, low), score, enough) > enough;
    };
    let open = [];
    for (let i = 0; i < this.size; i++) {
      visit(i, 0);
      if (this.isJoined(i)) open.push([i, 0]);
    }
    for (let width = 1; open.length && width > 1e-7; width /= 2) {
      open = open.filter(([i, low]) => mayBeat(i, low, low + width)).flatMap(([i, low]) => {
        visit(i, low + width / 2);
        return [[i, low], [i, low + width / 2]];
      });
    }
    return best;
  }

  /** The best scaled score with at least each of some rising returns, and at most each of some rising risks. */
  bestScores(risks, returns) {
    const grid = returns.map(() => new Array(risks.length).fill(-1));
    const place = (ticks, value) => ((value - ticks[0]) / (ticks.at(-1) - ticks[0])) * (ticks.length - 1);
    const mark = (row, i, t) => {
      const column = Math.max(Math.ceil(place(risks, this.risk(i, t))), 0);
      if (row >= 0 && column < risks.length) {
        grid[row][column] = Math.max(grid[row][column], Mesh.between(this.scores, i, t));
      }
    };
    const rowOf = (i) => Math.min(Math.floor(place(returns, this.returns[i])), returns.length - 1);
    for (let i = 0; i < this.size; i++) {
      mark(rowOf(i), i, 0);
      for (let row = Math.max(rowOf(i) + 1, 0); this.isJoined(i) && row <= rowOf(i + 1); row++) {
        mark(row, i, (returns[row] - this.returns[i]) / (this.returns[i + 1] - this.returns[i]));
      }
    }
    for (let row = returns.length - 1; row >= 0; row--) {
      for (let column = 0; column < risks.length; column++) {
        grid[row][column] = Math.max(grid[row][column], grid[row][column - 1] ?? -1, grid[row + 1]?.[column] ?? -1);
      }
    }
    return grid.map((row) => row.map((score) => (score < 0 ? null : score)));
  }
}
