"""The certificate on hard cases within a minute, and the bound on the membership."""

import gasrp_pymoo as gp
from benchmarks.common import case, first_step, table, timed

SECONDS = 60.0

TO_A_GAP = {
    **dict.fromkeys(("pard200_a", "pard200_b", "pard200_c", "sp500_esg_ledoit_wolf"), 0.001),
    **dict.fromkeys(("indtrack2", "sp476_k10"), 0.01),
}


def prove(name: str, seconds: float, **settings: object) -> tuple[float, gp.Frontier]:
    """The time of a proof from the frontier of seed 1, and the frontier that it gives."""
    frontier = first_step(name, 1)[1]
    return timed(lambda: gp.certify(case(name).model, frontier, seconds, **settings))


def within_a_minute() -> str:
    rows = []
    for name, gap in TO_A_GAP.items():
        seconds, frontier = prove(name, SECONDS, gap=gap)
        intervals = frontier.certificate.intervals
        reached = sum(each.r_max - each.r_min for each in intervals if each.gap == gap)
        share = reached / (intervals[-1].r_max - intervals[0].r_min)
        rows.append((name, f"{gap:.1%}", seconds, f"{share:.0%}", f"{frontier.certificate.gap:.2%}"))
    return table(("case", "gap asked for", "s", "share of the range within it", "greatest gap"), rows)


def memberships() -> str:
    """Both proofs within a minute, or until they end."""
    rows = []
    for name in ("ten_funds", "sp90_mandate", "sp90_rebalance"):
        known, frontier = case(name), first_step(name, 1)[1]
        seconds, result = timed(
            lambda: gp.solve(known.model, known.goal, known.preferences, frontier=frontier, certify=SECONDS)  # noqa: B023
        )
        best = result.portfolios[0].membership
        rows.append((name, seconds, f"{best:.6f}", f"{result.membership_bound - best:.1e}"))
    return table(("case", "STEP 2 and both proofs, s", "best membership", "its bound, less that"), rows)
