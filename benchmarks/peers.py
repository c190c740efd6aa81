"""Mixed-integer solvers on the same problem, one return at a time.

Each gets scaled data, one model that it reuses from the highest return down (so that its last answer stays feasible),
a relative gap of 1e-6, 15 s a return and one thread.
"""

import operator
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

import gasrp_pymoo as gp
from benchmarks.common import case, first_step
from gasrp_pymoo._types import Floats
from gasrp_pymoo.model.model import settings_of, universe_of
from gasrp_pymoo.model.settings import ranges
from gasrp_pymoo.model.universe import COUNT

GAP, SECONDS = 1e-6, 15.0

RIDGE = 1e-10
"""Against a benchmark the covariance is singular, and CPLEX would take its rounding for a lack of convexity."""

RETURNS, EVERY, HEAT_EVERY = 100, 5, 20
"""A peer's time for 100 returns is five times that for every fifth. The peers first race on every twentieth."""

Solver = Callable[[float], tuple[float, float]]
"""From a return to the best variance found and the solver's lower bound."""


class TooLargeError(Exception):
    """The solver's free edition does not take a model of this size."""


@dataclass(frozen=True)
class Sweep:
    """One peer's run over some returns."""

    peer: str
    seconds: float
    variances: Floats
    bounds: Floats

    @property
    def seconds_for_all(self) -> float:
        """Scaled to RETURNS returns."""
        return self.seconds * RETURNS / len(self.variances)

    @property
    def gaps(self) -> Floats:
        """As in a certificate: the variance over the bound, less 1."""
        return self.variances / np.maximum(self.bounds, 1e-300) - 1

    @property
    def proved(self) -> int:
        """The returns solved to the gap."""
        return int((self.gaps <= 1.01 * GAP).sum())


@dataclass(frozen=True)
class Formulation:
    """The textbook model, over the weights x, the binaries y and, with holdings, the purchases.

    The variables lie from ``lower`` to ``upper``, and ``least <= rows @ variables <= most``. The net return is
    ``gain @ variables``.
    """

    covariance: Floats
    gain: Floats
    lower: Floats
    upper: Floats
    rows: Floats
    least: Floats
    most: Floats

    @property
    def types(self) -> str:
        n = len(self.covariance)
        return ("C" * n + "B" * n).ljust(len(self.gain), "C")

    def sides(self) -> list[tuple[Floats, str, float]]:
        """Each row with its sense, one of "E", "G" and "L", and its bound."""
        return [
            (row, sense, bound)
            for row, least, most in zip(self.rows, self.least, self.most, strict=True)
            for sense, bound in ([("E", least)] if least == most else [("G", least), ("L", most)])
            if np.isfinite(bound)
        ]


def formulation(model: gp.Model, return_unit: float, variance_unit: float) -> Formulation:
    u = universe_of(model)
    n, each = len(u.mean), np.eye(len(u.mean))
    counts = [(u.rules[COUNT], u.least[COUNT], u.most[COUNT])]
    counts += [(group.coefficients, *ends) for group, ends in ranges(settings_of(model), counts=True).items()]
    blocks = [
        (np.ones((1, n)), 0, 0, 1.0, 1.0),
        (each, -np.diag(u.lower), 0, 0.0, np.inf),
        (each, -np.diag(u.upper), 0, -np.inf, 0.0),
        (u.limits, 0, 0, u.floors, u.ceilings),
        *((0, row[None], 0, least, most) for row, least, most in counts),
    ]
    owned = u.holdings > 0  # only these need a variable for their purchases; the others are bought whole
    blocks.append((each[owned], 0, -each[owned], -np.inf, u.holdings[owned]))
    blocks.append((1.0 * ~owned[None], 0, 1.0 * owned[None], -np.inf, u.max_turnover))
    parts = [np.hstack(np.broadcast_arrays(*block[:3])) for block in blocks]
    kept = np.r_[np.ones(2 * n, bool), owned]
    least, most = (
        np.concatenate([np.full(len(part), block[side]) for part, block in zip(parts, blocks, strict=True)])
        for side in (3, 4)
    )
    return Formulation(
        u.covariance / variance_unit + (RIDGE * each if model.benchmark and model.benchmark.relative else 0),
        np.r_[u.mean + np.where(owned, u.costs, -u.costs), np.zeros(n), -2 * u.costs][kept] / return_unit,
        np.r_[np.zeros(n), u.required, np.zeros(n)][kept],
        np.r_[u.upper, u.allowed, np.ones(n)][kept],
        np.vstack(parts)[:, kept],
        least,
        most,
    )


def gurobi(f: Formulation, seconds: float) -> Solver:
    import gurobipy as grb

    model = grb.Model(env=grb.Env(params={"OutputFlag": 0, "Threads": 1, "MIPGap": GAP, "TimeLimit": seconds}))
    z, n = model.addMVar(len(f.gain), lb=f.lower, ub=f.upper, vtype=np.array(list(f.types))), len(f.covariance)
    rows, senses, bounds = zip(*f.sides(), strict=True)
    model.addMConstr(np.array(rows), z, np.array([{"E": "=", "G": ">", "L": "<"}[s] for s in senses]), np.array(bounds))
    target = model.addConstr(f.gain @ z >= 0)
    model.setObjective(z[:n] @ f.covariance @ z[:n])

    def solve(r: float) -> tuple[float, float]:
        target.RHS = r
        try:
            model.optimize()
        except grb.GurobiError as error:
            raise TooLargeError from error
        return model.ObjVal if model.SolCount else np.inf, model.ObjBound if model.SolCount else 0.0

    return solve


def cplex(f: Formulation, seconds: float) -> Solver:
    import cplex as cpx

    model, n = cpx.Cplex(), len(f.covariance)
    for silence in (model.set_log_stream, model.set_results_stream, model.set_warning_stream, model.set_error_stream):
        silence(None)
    model.parameters.threads.set(1)
    model.parameters.mip.tolerances.mipgap.set(GAP)
    model.parameters.timelimit.set(seconds)
    model.variables.add(lb=f.lower.tolist(), ub=f.upper.tolist(), types=f.types)
    rows, senses, bounds = zip((f.gain, "G", 0.0), *f.sides(), strict=True)
    terms = [[np.flatnonzero(row).tolist(), row[row != 0].tolist()] for row in rows]
    model.linear_constraints.add(lin_expr=terms, senses=list(senses), rhs=list(map(float, bounds)))
    squares = [[list(range(n)), (2 * row).tolist()] for row in f.covariance]
    model.objective.set_quadratic(squares + [[[], []]] * (len(f.gain) - n))

    def solve(r: float) -> tuple[float, float]:
        model.linear_constraints.set_rhs(0, r)
        try:
            model.solve()
        except cpx.exceptions.CplexSolverError as error:
            raise TooLargeError from error
        if not model.solution.is_primal_feasible():
            return np.inf, 0.0
        return model.solution.get_objective_value(), model.solution.MIP.get_best_objective()

    return solve


def scip(f: Formulation, seconds: float) -> Solver:
    """SCIP takes no quadratic objective. It gets the variance as a sum of squares, which it separates term by term."""
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    model.setParams({"limits/gap": GAP, "limits/time": seconds, "parallel/maxnthreads": 1})
    z = [model.addVar(lb=low, ub=high, vtype=kind) for low, high, kind in zip(f.lower, f.upper, f.types, strict=True)]

    def total(row: Floats) -> object:
        return quicksum(row[j] * z[j] for j in np.flatnonzero(row))

    for row, sense, bound in f.sides():
        model.addCons({"E": operator.eq, "G": operator.ge, "L": operator.le}[sense](total(row), bound))
    factors, variance = [model.addVar(lb=None) for _ in f.covariance], model.addVar(obj=1.0)
    for factor, row in zip(factors, np.linalg.cholesky(f.covariance + 1e-10 * np.eye(len(factors))).T, strict=True):
        model.addCons(factor == total(row))
    model.addCons(quicksum(factor * factor for factor in factors) <= variance)
    target = model.addCons(total(f.gain) >= 0)

    def solve(r: float) -> tuple[float, float]:
        model.freeTransform()
        model.chgLhs(target, r)
        model.optimize()
        return model.getPrimalbound(), model.getDualbound()

    return solve


PEERS = {"Gurobi": gurobi, "CPLEX": cplex, "SCIP": scip}


def sweep(peer: str, name: str, returns: Floats, give_up: float) -> Sweep | None:
    """None if the peer cannot take the case, or needs more than ``give_up`` seconds. Building the model is free."""
    u = universe_of(case(name).model)
    return_unit, variance_unit = np.abs(u.mean).mean(), u.covariance.diagonal().mean() / 100
    solve = PEERS[peer](formulation(case(name).model, return_unit, variance_unit), min(SECONDS, give_up))
    start, answers = time.perf_counter(), []
    for r in returns[::-1]:
        try:
            answers.append(solve(r / return_unit))
        except TooLargeError:
            return None
        if time.perf_counter() - start > give_up:
            return None
    variances, bounds = variance_unit * np.array(answers[::-1]).T
    return Sweep(peer, time.perf_counter() - start, variances, bounds)


def _returns(name: str, every: int) -> Floats:
    return np.linspace(*first_step(name, 1)[1].return_range, RETURNS)[every // 2 :: every]


@cache
def unit() -> float:
    """CPLEX's seconds for 100 returns of port5, in which the times of funds are given."""
    run = sweep("CPLEX", "port5", _returns("port5", EVERY), np.inf)
    assert run is not None
    return run.seconds_for_all


@cache
def fastest(name: str) -> Sweep:
    """The run of the peer that wins the race."""
    winner = None
    for peer in PEERS:
        winner = sweep(peer, name, _returns(name, HEAT_EVERY), winner.seconds if winner else np.inf) or winner
    assert winner is not None
    result = sweep(winner.peer, name, _returns(name, EVERY), np.inf)
    assert result is not None
    # Both sides must have solved the same problem: no bound of the peer's may be above our frontier.
    ours = first_step(name, 1)[1].variance_at(_returns(name, EVERY))
    assert (result.bounds <= ours * (1 + 1e-4)).all(), name
    assert (result.variances[result.gaps <= 1.01 * GAP] >= ours[result.gaps <= 1.01 * GAP] * (1 - 1e-2)).all(), name
    return result
