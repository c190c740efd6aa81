"""How good a frontier is: the indicators of a study, and the measures of the literature.

``area_gap``, ``max_gap``, ``hypervolume``, ``igd_plus`` and ``epsilon`` are called as ``f(front, reference)``.
``membership`` grades portfolios against a reference. The others are called as ``f(front, market)``, and compare with
the unconstrained frontier. Higher is better for ``hypervolume`` and ``membership``, and lower for the rest. Each raises
``InputError`` for rows that are empty, are not finite or have a negative risk.

.. rubric:: Fronts

A *front* is a ``Frontier``, a ``Result``, or rows of (risk, return), such as another program's CSV. Risk is a standard
deviation. A DataFrame, or one row of it, is read by its headings if it has "risk" or "variance", and "return" or
"expected_return"; a third objective is "degree" or "responsibility". R(r) is the least risk in the front with a return
of at least r, so points form a staircase and dominated ones do not count.

Points whose returns lie apart from the reference's, or that beat the unconstrained frontier by more than 2% of its
greatest risk and return, get an ``InputWarning``: columns or units have probably been mistaken, as a variance for a
risk.

.. rubric:: pymoo's F

pymoo's F has minus the return and minus the degree. It may be given for either argument, as in
``hypervolume(res.F, problem.pareto_front())``, and is read with a warning; multiplying both by ``[1, -1]`` avoids that.
Nothing marks an array as F, so it is recognised by having far more undominated rows when every column is minimised, or
by lying on the other side of zero from the reference. Where neither shows, as with random portfolios whose returns have
both signs, the front is taken to have the reference's signs, with a warning. A DataFrame with a column "return" is
always taken as it is.

The F of a ``CompositionProblem`` can be held only against its own ``pareto_front()``. For anything else, give
``problem.frontier(res.opt)``.

.. rubric:: The points of hypervolume, IGD+ and epsilon

Each objective is scaled so that the reference spans 0, its best, to 1.

- Of a set of points, every efficient one counts, wherever it lies, so the values are moocore's.
- Along arcs, the portfolios for 1,000 evenly spaced returns over the reference's range count, and as many over each
  stretch of the front beyond it.
- If both arguments have rows of (risk, return, degree), there are three objectives and every row counts. Both must
  have the third on one scale: a responsibility is a degree divided by the greatest feasible one.
- A ``Surface`` counts as some thousands of such rows, on a lattice of 50 to 100 steps in each criterion. The steps are
  powers of two, so surfaces of one model are sampled at the same places, and equal ones differ by 0. It can be compared
  only with such rows, or with a surface that has the same scores.

.. rubric:: The unconstrained frontier

It is the exact long-only frontier of the ``Market``, efficient branch only, and flat beyond its ends. In place of the
market, give the ``Model`` if it has costs or a relative benchmark. Or give that frontier itself, as a ``Frontier`` or
as rows of (risk, return) to interpolate, such as those of OR-Library's ``portef`` files.

- Hold only ``chang_error`` against the errors that Chang, Meade, Beasley and Sharaiha (2000) published.
- Their measure and those of Cura (2009) choose portfolios by weighing a variance against a return, so they depend on
  the unit of time.
- A worse front can score lower on all but ``average_percentage_loss``, by missing the returns where the constraints
  cost most.
"""

from gasrp_pymoo.indicators.gaps import area_gap, max_gap
from gasrp_pymoo.indicators.graded import membership
from gasrp_pymoo.indicators.literature import (
    average_percentage_loss,
    chang_error,
    mean_euclidean_distance,
    mean_percentage_error,
    mean_return_error,
    variance_of_return_error,
)
from gasrp_pymoo.indicators.pareto import epsilon, hypervolume, igd_plus

__all__ = [
    "area_gap",
    "average_percentage_loss",
    "chang_error",
    "epsilon",
    "hypervolume",
    "igd_plus",
    "max_gap",
    "mean_euclidean_distance",
    "mean_percentage_error",
    "mean_return_error",
    "membership",
    "variance_of_return_error",
]
