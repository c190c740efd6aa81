// Numbers and sentences. Names reach the page only through textContent, so none is ever read as markup.

function element(tag, text = "", attributes = {}) {
  const node = document.createElement(tag);
  node.textContent = text;
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  return node;
}

function fixed(value, decimals) {
  return value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "");
}

function capitalised(text) {
  return text[0].toUpperCase() + text.slice(1);
}

/** Without the noise that a change of units leaves. */
function tidy(value) {
  return Number(value.toPrecision(14));
}

class Writer {
  constructor(facts) {
    this.facts = facts;
    for (const [name, { decimals, as_percent }] of Object.entries(facts.scales)) {
      this[name] = (value) => (as_percent ? `${fixed(100 * value, Math.max(decimals - 2, 0))}%` : fixed(value, decimals));
    }
  }

  /** A weight that is held never reads as zero. */
  percent(weight, decimals = 2) {
    return weight > 0 && 100 * weight < 0.5 * 10 ** -decimals ? `<${10 ** -decimals}%` : `${fixed(100 * weight, decimals)}%`;
  }

  givenUp({ r, score, efficientReturn, efficientScore }) {
    const { units, lowerIsBetter } = this.facts;
    const loss = this.returns(Math.max(efficientReturn - r, 0)), givesUp = parseFloat(loss) > 0;
    if (!givesUp && this.score(score) === this.score(efficientScore)) {
      return `It gives up nothing: the efficient portfolio at the same ${units.risk} has the same ${units.returns} and score.`;
    }
    const cost = givesUp
      ? `${loss.replace("%", " percentage points")} of ${units.returns} (${this.returns(r)} against ${this.returns(efficientReturn)})`
      : `no ${units.returns}`;
    return `Against the efficient portfolio at the same ${units.risk}, it gives up ${cost} and scores ` +
      `${this.score(score)} against ${this.score(efficientScore)}, where ${lowerIsBetter ? "lower" : "higher"} is better.`;
  }

  outOfReach({ frontier, leastReturn, mostRisk, leastRisk, mostReturn }) {
    const { returns, risk } = this.facts.units;
    const byReturn = Number.isFinite(leastRisk)
      ? `That ${returns} takes a ${risk} of ${this.risk(leastRisk)}`
      : `The greatest ${returns} found is ${this.returns(frontier.returns[1])}`;
    const byRisk = Number.isFinite(mostReturn)
      ? `that ${risk} allows ${this.returns(mostReturn)}`
      : `the least ${risk} found is ${this.risk(frontier.risks[0])}`;
    return `No portfolio reaches the box: none was found whose ${returns} is above ${this.returns(leastReturn)} and whose ` +
      `${risk} is below ${this.risk(mostRisk)}. ${byReturn}, and ${byRisk}. ` +
      `Lower the target ${returns}, raise the target ${risk}, or widen a tolerance.`;
  }

  /** The blocks of the case file. A number keeps every digit, so that `gasrp solve` sees the same investor. */
  caseLines({ weight, ...preferences }) {
    const lines = Object.entries(preferences).filter(([, value]) => value != null).map(([key, value]) => `${key} = ${value}`);
    return ["[goal]", ...this.facts.goalLines, `weight = ${weight}`, "", "[preferences]", ...lines].join("\n");
  }

  csv(weights) {
    const cell = (name) => (/[",\r\n]/.test(name) ? `"${name.replaceAll('"', '""')}"` : name);
    const rows = [...weights].sort((a, b) => b[1] - a[1]);
    const text = ["asset,weight", ...rows.map(([asset, x]) => `${cell(this.facts.cells[asset])},${x.toFixed(9)}`), ""].join("\r\n");
    return /^[\0-\x7f]*$/.test(text) ? text : `\ufeff${text}`; // Excel needs the mark to show accents
  }
}
