"""Every function that Python calls in compiled form, with its argument types, so that it can be compiled before a run.

A type is ``f``, ``i`` or ``b`` for a float, an integer or a Boolean, and ``s`` or ``c`` for float32 or int8. With a
digit it is an array of that many dimensions, and repeated it is a tuple. Or it is the name of one of the RECORDS.

A function that is missing here, or has other types, is still compiled when it is first called. The tests keep the list
whole.
"""

from functools import cache
from importlib import import_module
from typing import Any, NamedTuple

from numba.core import types

RECORDS = {
    "Aim": ("fuzzy.membership_tree", "Decision f f f f"),
    "Decision": ("fuzzy.memberships", "f2 f f f f f f f f"),
    "Effort": ("algorithms.search.descent", "i i f i"),
    "Incumbent": ("frontier.proof.tree", "f2 f2 f"),
    "Nodes": ("frontier.proof.nodes", "c2 s2 f2"),
    "Pieces": ("frontier.proof.relaxation", "f1 f1 i1 i1 i2"),
    "Probes": ("algorithms.search.moves", "i1 f1 f1"),
    "Program": ("frontier.qp.active_set", "f2 f2 f2 i2"),
    "Screen": ("algorithms.search.screen", "f2 f2 f2 f2 f2 f2"),
    "Trail": ("algorithms.search.descent", "i2 f1 b1 f2 i1 i1 f1"),
    "Universe": ("model.universe", "f1 f2 f1 f1 f2 f1 f1 b1 b1 f2 f1 f1 f1 f1 f b"),
    "Workspace": ("frontier.proof.tree", "Program Program f2 f2 i1 f1"),
}
"""The module and the fields' types of each named tuple."""

FEATURES = frozenset({"search", "goal", "limits", "proof"})
"""What a run may have: the neighbourhood search, STEP 2, limits on weights, and a certificate."""

_SCALARS = {"f": types.float64, "i": types.int64, "b": types.boolean, "s": types.float32, "c": types.int8}


class Entry(NamedTuple):
    """One function to compile.

    Attributes:
        path: its module within the package, and its name.
        arguments: their types.
        work: about how long it takes to compile, in tenths of a second. It moves the progress bar, and decides
            whether further processes are worth starting.
        needed_by: the FEATURES that a run must all have to need it.
        after: the name of the entry that it calls and that is ready last. Until then it is better to compile another.
    """

    path: str
    arguments: str
    work: int
    needed_by: str = ""
    after: str = ""

    @property
    def name(self) -> str:
        """The function's own name."""
        return self.path.rpartition(".")[2]

    @property
    def dispatcher(self) -> Any:
        """What numba calls when Python calls the function."""
        function = getattr(import_module(f"gasrp_pymoo.{self.path.rpartition('.')[0]}"), self.name)
        return getattr(function, "from_python", function)

    @property
    def signature(self) -> tuple[Any, ...]:
        """The arguments as numba's types."""
        return tuple(map(_type, self.arguments.split()))


_SCREEN = "Program Screen Universe"
_DESCENT = "Program Screen Trail Universe i2 f1 i2 Effort f1 i1"
_PEAK = "Program f2 f2 Universe f1 Universe f2 ff Decision i1 i i f f f1"
_TREE = "Workspace Universe Pieces {} Nodes i Nodes f i"

ENTRIES = (
    Entry("frontier.qp.critical_line.follow", "Program i f f f f2", 50),
    Entry("frontier.qp.settle.settle", "Program f", 9, after="follow"),
    Entry("frontier.qp.composition.load", "Program Universe i1", 13),
    Entry("algorithms.search.screen.probe", f"{_SCREEN} i1 ffff f f f", 22, "search", "follow"),
    Entry("algorithms.search.screen.open_screen", f"{_SCREEN} i1 f1", 19, "search", "settle"),
    Entry("algorithms.search.descent._descend_all", _DESCENT, 43, "search", "open_screen"),
    Entry("frontier.qp.trace.to_parabolas", "Program Universe i1 f2 i f2", 10),
    Entry("frontier.qp.trace.walk", "Program Universe i1 f2", 6, after="settle"),
    Entry("frontier.optimality.is_optimal", "Universe i1 f2 f2", 12),
    Entry("frontier.optimality.true_corners", "Universe i1 f2 f2", 8),
    Entry("frontier.qp.checked.checked_arcs", "Program ffff Universe i1 f2 i f2", 10, after="to_parabolas"),
    Entry("frontier.qp.checked.checked_trace", "Program Universe i1 f2 f2", 3, after="walk"),
    Entry("frontier.proof.tree.explore", _TREE.format("Incumbent"), 70, "proof", "checked_trace"),
    Entry("algorithms.step2.peaks._peak", _PEAK, 27, "goal", "walk"),
    Entry("frontier.feasibility.restore._restore_all", "Program Universe i2 i f2 b1", 24, "limits", "settle"),
    Entry("algorithms.search.moves._neighbours", f"{_SCREEN} i2 Probes i1 i1 i3 f2", 14, "search", "open_screen"),
    Entry("fuzzy.membership_tree.explore_memberships", _TREE.format("Aim"), 30, "proof goal", "explore"),
    Entry("frontier.envelope._lowest", "f2 i1 f", 10),
    Entry("frontier.qp.tracers._trace_rows", "Program Universe i2 f2", 8, after="walk"),
    Entry("frontier.qp.weights._check", "Program Universe i2 b1 b1", 8, "limits", "checked_arcs"),
    Entry("frontier.qp.weights._nearest", "Program Universe i1 f2", 6, "limits goal", "settle"),
    Entry("frontier.envelope._efficient_pieces", "f2 f1 i1", 4),
    Entry("algorithms.search.elites._rank", "f1 f2 i3 b2 i2 f2 i1", 4, "search"),
    Entry("algorithms.search.elites._mark_better", "f2 f2 i1 b1", 4, "search"),
    Entry("algorithms.search.moves._swap", "Universe i2 i1 i2 i2 f1", 4, "search"),
    Entry("algorithms.search.seen._insert", "i1 i1 b1", 2, "search"),
    Entry("fuzzy.memberships.grades", "Decision f1 f1 f1", 4, "goal"),
    Entry("frontier.envelope.undercuts", "f2 f2", 3),
    Entry("frontier.parabolas.variance_at", "f2 f", 2, "goal"),
    Entry("frontier.parabolas.variances_at", "f2 f1", 2),
    Entry("frontier.parabolas.returns_at", "f2 f1", 2),
    Entry("model.universe.return_scale", "Universe", 1),
    Entry("frontier.parabolas.locate", "f2 f", 1),
)
"""The longest chain of calls comes first, so that several processes end at about the same time."""


@cache
def _type(word: str) -> Any:
    if word in RECORDS:
        module, fields = RECORDS[word]
        record = getattr(import_module(f"gasrp_pymoo.{module}"), word)
        return types.BaseTuple.from_types([_type(field) for field in fields.split()], record)
    scalar = _SCALARS[word[0]]
    if word[-1].isdigit():
        return types.Array(scalar, int(word[-1]), "C")
    return scalar if len(word) == 1 else types.UniTuple(scalar, len(word))
