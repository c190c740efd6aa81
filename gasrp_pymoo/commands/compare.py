"""``gasrp compare``."""

from pathlib import Path

from gasrp_pymoo.report.text.layout import Layout
from gasrp_pymoo.report.text.progress import monitored
from gasrp_pymoo.report.text.streams import show, tell, terminal
from gasrp_pymoo.study.analysing.tables import text
from gasrp_pymoo.study.compare import compare


def run_study(path: Path, out: Path, workers: int | None, scheduler: str | None) -> bool:
    """Run a study file, and print its tables. Returns whether every run finished."""
    with monitored() as monitor:
        try:
            study = compare(path, out=out, workers=workers, scheduler=scheduler, progress=monitor.progress)
        except KeyboardInterrupt:
            monitor.warn("Stopped. The finished runs are kept, and the same command resumes the study.")
            raise
    tell(f"Wrote {out / 'summary.md'} and the files beside it.")
    show(text(study._scored, Layout(*terminal())))
    return study.failures.empty
