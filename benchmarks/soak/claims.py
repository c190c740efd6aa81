"""What the package claims of a small model, each held against enumeration with HiGHS's simplex and Clarabel's QP."""

import traceback
import warnings
from contextlib import nullcontext
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import numpy as np
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.constraints.as_obj import ConstraintsAsObjective
from pymoo.core.population import Population

import gasrp_pymoo as gp
from benchmarks.soak.models import small_model
from gasrp_pymoo._types import Bools, Floats
from gasrp_pymoo.algorithms import HybridNSGA2
from gasrp_pymoo.algorithms.step1 import Step1
from gasrp_pymoo.algorithms.step2.alternatives import ALTERNATIVES
from gasrp_pymoo.algorithms.step2.ranking import Step2
from gasrp_pymoo.clock import Clock, quiet
from gasrp_pymoo.frontier.assemble import assemble, curves_of
from gasrp_pymoo.frontier.frontier import Run
from gasrp_pymoo.frontier.proof.certify import Request
from gasrp_pymoo.frontier.proof.quick_gap import quick_gap
from gasrp_pymoo.frontier.qp.tracers import TRACERS
from gasrp_pymoo.frontier.surface.surface import pool_of
from gasrp_pymoo.fuzzy.fuzzy_model import FuzzyModel
from gasrp_pymoo.fuzzy.membership_proof import prove_membership
from gasrp_pymoo.io.result_file import result_json
from gasrp_pymoo.model.model import universe_of
from gasrp_pymoo.operators import weights_operators
from gasrp_pymoo.problems import CompositionProblem
from gasrp_pymoo.report.explore.mesh import WHOLE, mesh_of
from gasrp_pymoo.study.running.baseline import Baseline
from tests import accounts, ledger, oracle

CLAIMS = (
    "feasibility",
    "tracers",
    "search",
    "stretch",
    "least_gain",
    "quick_gap",
    "equal_terms",
    "own_constraints",
    "certificate",
    "surface",
    "ranking",
    "best_on_surface",
    "membership_bound",
    "unscored",
    "risk_split",
    "backtest",
    "orders",
)

RETURNS = 5
"""Random returns at which each composition's QP is solved, besides that of least variance."""

WITH_DEFAULTS = 100
"""One model in this many gets the default settings. The others get less mating, a shorter GA and no trade-off."""

WITH_BACKTEST = 10
"""One model in this many has its constraints tried through a random history."""

WITH_SCOPE = 4
"""One model in this many is also searched on a stretch of returns, and another with a fund's least gain."""

WITH_PAGE = 10
"""One model in this many also has the portfolios of its explore.html tried."""

NODES = 3000
"""Of the membership's proof. It need not end, but it must be true wherever it stops."""

SOLVER_ERROR = 1e-9
"""Of the independent solvers, as a share of the greatest mean or variance."""

SAME_GRADE = 1e-7

MISS = 1e-3
"""STEP 2 is a search, so to miss the best membership by this much is counted. To miss it after a proof is a failure."""


class Verdict(NamedTuple):
    """A line for each claim that failed, and by how much STEP 2 missed the best membership without a proof."""

    disagreements: list[str]
    shortfall: float


def verdict(seed: int, funds: bool = True) -> Verdict:
    """Try every claim on the model of this seed. An error or a warning is a failure too."""
    trial, lines = Trial(seed, funds), []
    for claim in CLAIMS:
        try:
            with warnings.catch_warnings(action="error"):
                getattr(trial, claim)()
        except Exception as error:
            place = traceback.extract_tb(error.__traceback__)[-1].line
            cause = " ".join(f"{type(error).__name__}: {str(error) or place}".split())[:400]
            lines.append(f"seed {seed} ({', '.join(trial.features)}), {claim}: {cause}")
    return Verdict(lines, trial.shortfall)


class Trial:
    """One model. Each of the CLAIMS is a method that raises if the package is wrong."""

    def __init__(self, seed: int, funds: bool = True) -> None:
        drawn = small_model(seed, funds)
        self.seed, self.mandate, self.features = seed, drawn.mandate, drawn.features
        self.shortfall = 0.0
        candidates = oracle.feasible_compositions(self.mandate.market, self.mandate.counts)
        tops = [(held, self.mandate.best_portfolio(held)) for held in candidates]
        self.compositions = [held for held, x in tops if x is not None]
        self.top_portfolios = np.array([x for _, x in tops if x is not None])
        self.tops = self.mandate.net_return(self.top_portfolios)
        self._solve_each_composition()

    def _rng(self, purpose: str) -> np.random.Generator:
        """Each use has its own random numbers, so that one claim can be run again by itself."""
        return np.random.default_rng([self.seed, *purpose.encode()])

    def _solve_each_composition(self) -> None:
        """``least`` gets the least variance of each composition at each of ``returns``, and ``solved`` the weights."""
        mandate = self.mandate
        lowest = mandate.mean.min() - 2 * mandate.cost.max() - mandate.scale
        safest = [mandate.least_risky(held, [lowest])[0] for held in self.compositions]
        low = mandate.net_return(np.array(safest)).min()
        shares = (np.arange(RETURNS) + self._rng("returns").random(RETURNS)) / RETURNS
        self.returns = np.append(lowest, low + (self.tops.max() - low) * shares - 1e-6 * mandate.scale)
        self.least, self.solved = np.full((len(safest), len(self.returns)), np.inf), []
        for held, top, x, row in zip(self.compositions, self.tops, safest, self.least, strict=True):
            row[self.returns <= top] = mandate.variances(x)
            harder = (self.returns > mandate.net_return(x)) & (self.returns <= top)
            X = mandate.least_risky(held, self.returns[harder])
            row[harder] = mandate.variances(X)
            self.solved.append(np.vstack([x, X]))

    @cached_property
    def curves(self) -> dict[str, list]:
        universe = universe_of(self.mandate.model)
        return {name: [tracer(universe, held) for held in self.compositions] for name, tracer in TRACERS.items()}

    @cached_property
    def whole(self) -> gp.Frontier:
        """The envelope of all compositions. It serves between the solver's returns, once ``tracers`` has held."""
        return assemble(self.mandate.model, self.curves["cvxopt"], Run())

    def feasibility(self) -> None:
        n = len(self.mandate.mean)
        every = np.arange(2**n)[:, None] >> np.arange(n) & 1
        found = {tuple(np.flatnonzero(y)) for y in every[self.mandate.model.is_feasible(every)]}
        assert found == {tuple(held) for held in self.compositions}

    def tracers(self) -> None:
        mandate = self.mandate
        for first, second, top, least in zip(*self.curves.values(), self.tops, self.least, strict=True):
            for curve in (first, second):
                assert abs(curve.parabolas[-1, 1] - top) <= 1e-8 * mandate.scale
                mandate.assert_same_variances(curve.variances_at(self.returns), least)
            between = np.linspace(first.parabolas[0, 0], top, 100) - 1e-6 * mandate.scale
            mandate.assert_same_variances(first.variances_at(between), second.variances_at(between))
        for curves in self.curves.values():
            self._assert_is_the_frontier(assemble(mandate.model, curves, Run()))

    def search(self) -> None:
        self._assert_is_the_frontier(self._searched())

    def _searched(self, **settings: Any) -> gp.Frontier:
        algorithm, tracer = HybridNSGA2(), str(self._rng("tracer").choice(list(TRACERS)))
        if self.seed % WITH_DEFAULTS:  # so small a market soon has no new offspring to give
            algorithm.mating.n_max_iterations = 1
        with oracle.searching_small_markets():
            model = self.mandate.model
            return gp.efficient_frontier(model, algorithm=algorithm, tracer=tracer, seed=self.seed, **settings)

    def stretch(self) -> None:
        """A search of some returns finds the frontier there."""
        if self.seed % WITH_SCOPE == 1:
            first, last = np.sort(self._rng("stretch").integers(len(self.returns), size=2))
            returns, least = np.sort(self.returns)[first : last + 1], np.sort(self.least.min(axis=0))[first : last + 1]
            found = self._searched(returns=(returns[0], returns[-1]))
            self.mandate.assert_sound(found)
            self.mandate.assert_same_variances(found.variance_at(returns), least)

    def least_gain(self) -> None:
        """Both steps as they run for a fund: the frontier reaches the top, and every portfolio is what it says."""
        if self.seed % WITH_SCOPE == 2:
            found = self._searched(min_gain=1e-3)
            self.mandate.assert_sound(found)
            assert abs(found.return_range[1] - self.tops.max()) <= 1e-8 * self.mandate.scale
            result = self._step2(None, min_gain=1e-3)
            for each in (*result.portfolios, *result.alternatives, *(each for _, each in result.sweep)):
                x = self.mandate.full(list(each.weights), list(each.weights.values()))
                assert abs(self.mandate.net_return(x) - each.expected_return) <= 1e-8 * self.mandate.scale

    def quick_gap(self) -> None:
        """The gap that a run of one composition would report, if it were cut short, is true."""
        mandate, curves = self.mandate, self.curves["compiled"]
        crude = assemble(mandate.model, [curves[self._rng("gap").integers(len(curves))]], Run())
        if (gap := quick_gap(mandate.model, crude)) is not None:
            reached = self.returns <= crude.return_range[1]
            bounds, least = crude.variance_at(self.returns[reached]) / (1 + gap), self.least.min(axis=0)[reached]
            assert (bounds <= least * (1 + 1e-4) + 1e-8 * mandate.market.covariance.max()).all()

    def equal_terms(self) -> None:
        """On either encoding, a study's run starts with the greatest return, and pays for what its callback asks."""
        kind, n = (Step1, Baseline)[self._rng("encoding").integers(2)], len(self.mandate.mean)
        X, spent = self._rng("sampling").random((2, n)), []

        def ask(algorithm: NSGA2) -> None:
            algorithm.problem.evaluate(X)
            spent.append(algorithm.evaluator.n_eval)

        step1 = kind(NSGA2(2, sampling=X, callback=ask), "compiled", evaluations=2, equal_start=True)
        frontier = step1.run(self.mandate.model, Clock(), quiet)
        self.mandate.assert_sound(frontier)
        assert abs(frontier.return_range[1] - self.tops.max()) <= 1e-8 * self.mandate.scale
        assert spent == [4]

    def own_constraints(self) -> None:
        """A subclass forbids half the compositions, and one of pymoo's wrappers hides that."""
        mandate, count = self.mandate, len(self.compositions)
        Y = np.array([np.isin(range(len(mandate.mean)), held) for held in self.compositions])
        tried = self._rng("tried").permutation(count)[:8]
        allowed = tried[::2]

        class Half(CompositionProblem):
            def _evaluate(self, x: Bools, out: dict, *args: object, **kwargs: object) -> None:
                super()._evaluate(x, out)
                out["G"] = float(not (Y[allowed] == x).all(axis=1).any())

        archive = gp.ArcArchive()
        problem = ConstraintsAsObjective(Half(mandate.model, tracer="compiled", n_ieq_constr=1))
        archive.eval(problem, Population.new(X=Y[tried]))
        mandate.assert_same_variances(archive.frontier().variance_at(self.returns), self.least[allowed].min(axis=0))

    def certificate(self) -> None:
        """From one composition: a proof that is stopped early is true, and one that ends gives the whole frontier."""
        mandate, curves, rng = self.mandate, self.curves["compiled"], self._rng("certificate")
        start = assemble(mandate.model, [curves[rng.integers(len(curves))]], Run())
        for nodes in (int(rng.integers(1, 12)), None):
            proved = gp.certify(mandate.model, start, node_limit=nodes)
            oracle.assert_true_certificate(proved, self.whole, mandate.scale, mandate.market.covariance.max())
        assert proved.certificate.proved
        self._assert_is_the_frontier(proved)

    def unscored(self) -> None:
        """An asset that lacks the value of an exposure is not held, and the benchmark and its limits keep it."""
        mandate, n = self.mandate, len(self.mandate.mean)
        if not len(optional := [i for i in range(n) if any(i not in held for held in self.compositions)]):
            return
        barred = self._rng("unscored").choice(optional)
        lacking = gp.Exposure(np.where(np.arange(n) == barred, np.nan, 1), max=2, unscored="exclude")
        constraints = replace(mandate.constraints, exposures=[*mandate.constraints.exposures, lacking])
        found = gp.efficient_frontier(replace(mandate.model, constraints=constraints), tracer="compiled")
        allowed = [barred not in held for held in self.compositions]
        mandate.assert_sound(found)
        mandate.assert_same_variances(found.variance_at(self.returns), self.least[allowed].min(axis=0))

    def risk_split(self) -> None:
        """Under a factor model, the two parts of the least risk make up its variance."""
        if {"factor model", "pca"} & set(self.features):
            parts = gp.Result(self.whole).risk_split().to_numpy()
            self.mandate.assert_same_variances(np.square(parts).sum(), self.least.min())

    def backtest(self) -> None:
        """Under the model's constraints, with listings, halts and failures, the account is that of a ledger."""
        if self.seed % WITH_BACKTEST:
            return
        world = ledger.world_of(self.seed, self.mandate.market.names)
        with warnings.catch_warnings(action="ignore", category=gp.InputWarning):
            try:
                test = world.run(self.mandate.constraints, components=1 if "pca" in self.features else None)
            except gp.InputError as error:
                if "in any window" in str(error):  # nothing is feasible, or all of a group have left before the first
                    return
                raise
        ledger.check(world, test)

    def _assert_is_the_frontier(self, frontier: gp.Frontier) -> None:
        mandate = self.mandate
        mandate.assert_sound(frontier)
        assert abs(frontier.return_range[1] - self.tops.max()) <= 1e-8 * mandate.scale
        mandate.assert_same_variances(frontier.variance_at(self.returns), self.least.min(axis=0))
        between = np.linspace(*self.whole.return_range, 200) - 1e-6 * mandate.scale
        mandate.assert_same_variances(frontier.variance_at(between), self.whole.variance_at(between))

    @cached_property
    def investor(self) -> tuple[gp.Goal, gp.Preferences]:
        """The tolerances are kept wide enough for the solvers' errors not to show in a grade."""
        rng, mandate, (low, high) = self._rng("investor"), self.mandate, self.whole.return_range
        scores = rng.integers(4, size=len(mandate.mean)) if rng.random() < 0.5 else rng.normal(size=len(mandate.mean))
        goal = gp.Goal(scores, weight=rng.choice([0, 0.3, 0.5, 0.8, 1]), lower_is_better=bool(rng.integers(2)))
        risk_scale = mandate.market.covariance.max() ** 0.5
        return goal, gp.Preferences(
            target_return=low + (high - low) * rng.random(),
            return_tolerance=max((high - low) * rng.uniform(0.1, 0.6), 0.02 * mandate.scale),
            risk_tolerance=max(np.ptp(self.whole.risk_range) * rng.uniform(0.1, 0.6), 0.05 * risk_scale),
        )

    def _step2(self, proof: Request | None, min_gain: float | None = None) -> gp.Result:
        step2 = Step2(seed=self.seed, alternatives=ALTERNATIVES)
        if self.seed % WITH_DEFAULTS:
            short = GA(pop_size=4, eliminate_duplicates=False, **weights_operators())
            short.termination = ("n_gen", 1)
            step2 = Step2(short, self.seed, sweeps=False, alternatives=int(self.seed % 5 == 0))
        return replace(step2, min_gain=min_gain).run(
            self.mandate.model, *self.investor, self.whole, Clock(), quiet, proof
        )

    @cached_property
    def result(self) -> gp.Result:
        return self._step2(None)

    @cached_property
    def degrees(self) -> Floats:
        goal, _ = self.investor
        scores = np.array(goal.scores, dtype=float)
        return scores.max() - scores if goal.lower_is_better else scores - min(scores.min(), 0)

    @cached_property
    def most_responsible(self) -> Floats:
        return np.array([self.mandate.best_portfolio(held, self.degrees) for held in self.compositions])

    @cached_property
    def found_surface(self) -> gp.Surface:
        """By the search under floors for one model in WITH_SCOPE. The others are small enough to be enumerated."""
        algorithm = HybridNSGA2()
        algorithm.mating.n_max_iterations = 1
        with oracle.searching_small_markets() if self.seed % WITH_SCOPE == 3 else nullcontext():
            model, goal = self.mandate.model, self.investor[0]
            return gp.efficient_surface(model, goal, algorithm=algorithm, tracer="compiled", seed=self.seed)

    def surface(self) -> None:
        """Stored and opened again, it reaches the best score, and a slice is the frontier under that limit."""
        mandate, goal, rng = self.mandate, self.investor[0], self._rng("surface")
        with TemporaryDirectory() as folder:
            found = self.found_surface
            Path(folder, "result.json").write_text(result_json(gp.Result(found.frontier, surface=found)))
            found = gp.load_result(folder).surface
        sign = -1 if goal.lower_is_better else 1
        scores = sign * np.array(goal.scores, dtype=float)
        (worst, best), spread = sign * np.array(found.score_range), np.ptp(scores) or 1.0
        assert abs(best - (self.most_responsible @ scores).max()) <= 1e-7 * spread
        self._assert_is_the_frontier(found.frontier)
        mandate.assert_sound(found.frontier_at(sign * best))
        floor = worst + (best - worst) * rng.random() - 1e-6 * spread
        limited = replace(mandate, rows=[*mandate.rows, (scores, floor, np.inf)])
        part = found.frontier_at(sign * floor)
        limited.assert_sound(part)
        returns = np.append(self.returns[0], rng.uniform(*part.return_range, 2) - 1e-6 * mandate.scale)
        reaching = [
            held for held, x in zip(self.compositions, self.most_responsible, strict=True) if x @ scores > floor
        ]
        least = np.min([limited.least_variances(held, returns) for held in reaching], axis=0)
        mandate.assert_same_variances(found.variance_at(returns, sign * floor), least)
        mandate.assert_same_variances(part.variance_at(returns), least)
        if self.seed % WITH_SCOPE == 0:
            proved = gp.certify(mandate.model, part)
            assert proved.certificate.proved
            mandate.assert_same_variances(proved.variance_at(returns), least)

    def best_on_surface(self) -> None:
        """The surface has a portfolio as good as STEP 2's best, and the page's mesh one that is nearly so."""
        mandate, found, best = self.mandate, self.found_surface, self.result.portfolios[0]
        ease = 1e-7 * (np.ptp(list(found.scores.values())) or 1.0) * (1 if found.lower_is_better else -1)
        r = best.expected_return - 1e-7 * mandate.scale
        most = best.risk**2 * (1 + 1e-6) + 1e-8 * mandate.market.covariance.max()
        assert found.variance_at(r, best.score + ease) <= most
        if self.seed % WITH_PAGE != 1:
            return
        mesh, names = mesh_of(found), np.array(mandate.market.names)[pool_of(found).assets]
        responsibilities = []
        for chain in mesh.chains:
            X = np.array([mandate.full(names[chain.held], parts / WHOLE) for parts in chain.weights])
            if (returns := mandate.net_return(X))[-1] >= r:
                x = np.array([np.interp(r, returns, column) for column in X.T])
                responsibilities += [x @ self.degrees] * bool(mandate.variances(x) <= most)
        greatest = (self.most_responsible @ self.degrees).max()
        assert max(responsibilities) >= (best.responsibility - mesh.step - 1e-6) * greatest - 1e-8

    def memberships(self, X: Floats, error: float = SOLVER_ERROR) -> Floats:
        """Section 2.3, with return and variance made worse by an error, since grades jump with the frontier."""
        mandate, wish, frontier, w = self.mandate, self.result.preferences, self.result.frontier, self.result.weight
        r = mandate.net_return(X) - error * mandate.scale
        risk = np.sqrt(np.maximum(mandate.variances(X) + error * mandate.market.covariance.max(), 0))
        acceptable = np.minimum(
            1 + (r - wish.target_return) / wish.return_tolerance, 1 + (wish.target_risk - risk) / wish.risk_tolerance
        )
        low, high = frontier.return_range
        loss = np.maximum(
            (np.maximum(frontier.return_at(risk), low) - r) / wish.efficiency_return_tolerance,
            (risk - frontier.risk_at(np.minimum(r, high))) / wish.efficiency_risk_tolerance,
        )
        greatest = (self.most_responsible @ self.degrees).max()
        responsible = X @ self.degrees / greatest if greatest > 1e-9 else 1.0
        return np.clip(np.minimum(acceptable, w * responsible + (1 - w) * np.clip(1 - loss, 0, 1)), 0, 1)

    @cached_property
    def best_rival(self) -> float:
        """The best membership among portfolios that the solvers give for each composition.

        They are mixes of its efficient portfolios and its most responsible one, and the least risky portfolios with
        about the return and the degree of STEP 2's best. Portfolios along some slices of the surface join them.
        """
        mandate, best, rivals = self.mandate, self.result.portfolios[0], []
        degree = self.degrees @ mandate.full(list(best.weights), list(best.weights.values()))
        for held, solved, top, responsible in zip(
            self.compositions, self.solved, self.top_portfolios, self.most_responsible, strict=True
        ):
            known = np.vstack([solved, top, responsible])
            mixes = np.vstack([known, self._rng("rivals").dirichlet(np.full(len(known), 0.3), 100) @ known])
            points = np.column_stack([mandate.net_return(mixes) / mandate.scale, mixes @ self.degrees])
            distances = abs(points - [best.expected_return / mandate.scale, degree]).sum(axis=1)
            r, floor = points[[distances.argmin(), self.memberships(mixes).argmax()]].T - 1e-7
            rivals += [mixes, mandate.least_risky(held, r * mandate.scale, self.degrees, floor)]
        for score in np.linspace(*self.found_surface.score_range, 6):
            for arc in self.found_surface.frontier_at(score).arcs:
                ends = (mandate.full(arc.assets, each) for each in (arc.weights_at_r_min, arc.weights_at_r_max))
                rivals.append(np.linspace(*ends, 20))
        return float(self.memberships(np.vstack(rivals)).max())

    def ranking(self) -> None:
        mandate, result = self.mandate, self.result
        for each in (*result.portfolios, *result.alternatives, *(portfolio for _, portfolio in result.sweep)):
            x = mandate.full(list(each.weights), list(each.weights.values()))
            assert abs(each.expected_return - mandate.net_return(x)) <= 1e-9 * mandate.scale
            assert abs(each.risk**2 - mandate.variances(x)) <= 1e-12 * mandate.market.covariance.max()
        for each in (*result.portfolios, *result.alternatives):
            x = mandate.full(list(each.weights), list(each.weights.values()))
            low, high = (self.memberships(x, error) for error in (1e-12, -1e-12))
            assert low - SAME_GRADE <= each.membership <= high + SAME_GRADE, f"{each.membership} should be {low}"

    def orders(self) -> None:
        """A small account's orders, from a stored result, for one of its portfolios or a point of its frontier."""
        rng, names = self._rng("orders"), self.mandate.market.names
        account = accounts.Account.random(rng, self.mandate)
        frontier = assemble(account.model, curves_of(account.model, self.result.frontier), Run())
        grading = FuzzyModel.of(account.model, *self.investor, frontier).grading()
        result = replace(self.result, frontier=frontier, _grading=grading)
        if self.seed % WITH_SCOPE == 0:
            with TemporaryDirectory() as folder:
                Path(folder, "result.json").write_text(result_json(result))
                result = gp.load_result(folder)
        rank = int(rng.integers(len(result.portfolios))) + 1
        weights, asked = result.portfolios[rank - 1].weights, {"rank": rank}
        if rng.random() < 0.5:
            asked = {"weights": (weights := frontier.weights_at(rng.choice(np.linspace(*frontier.return_range, 4))))}
        x = np.array([weights.get(name, 0.0) for name in names])
        if (table := account.check(lambda: result.orders(**asked), x)) is not None:
            x = np.array([table.attrs["weights"].get(name, 0.0) for name in names])
            low, high = (self.memberships(x, error) for error in (1e-9, -1e-9))
            assert low - SAME_GRADE <= table.attrs["after"]["membership"] <= high + SAME_GRADE

    def membership_bound(self) -> None:
        """The proof starts from nothing, so that it cannot lean on STEP 2's answer."""
        fuzzy_model, proof = (
            FuzzyModel.of(self.mandate.model, *self.investor, self.result.frontier),
            Request(600, node_limit=NODES),
        )
        bound, met = prove_membership(fuzzy_model, 0.0, proof, Clock(), quiet)
        highest = max(self.best_rival, *(each.membership for each in (*self.result.portfolios, *met)))
        assert bound >= highest - SAME_GRADE, f"the bound is {bound}, but a portfolio has {highest}"
        # What STEP 2 must reach is graded here, since the proof can meet a portfolio that is better by a jump alone.
        X = np.array([self.mandate.full(list(each.weights), list(each.weights.values())) for each in met])
        best = max([self.best_rival, *(self.memberships(X) if met else ())])
        self.shortfall = max(best - self.result.portfolios[0].membership, 0.0)
        if self.shortfall > MISS or self.seed % WITH_DEFAULTS == 0:
            proved = self._step2(Request(600, node_limit=20 * NODES))
            found, bound = proved.portfolios[0].membership, proved.membership_bound
            assert found >= best - MISS, f"after the proof the best is {found}, but a portfolio has {best}"
            assert bound >= highest - SAME_GRADE, f"after STEP 2 the bound is {bound}, but a portfolio has {highest}"
