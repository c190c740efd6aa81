"""``gasrp backtest``."""

from pathlib import Path
from typing import Any

from gasrp_pymoo.backtesting.report import tables
from gasrp_pymoo.backtesting.report.files import check_folder
from gasrp_pymoo.backtesting.walk import backtest
from gasrp_pymoo.report.text.layout import Layout
from gasrp_pymoo.report.text.progress import monitored
from gasrp_pymoo.report.text.streams import show, tell, terminal


def run_backtest(path: Path, out: Path | None, **settings: Any) -> None:
    """Run a case file's backtest, save it, and print its notes and its summary."""
    if out is not None:
        check_folder(out)
    with monitored() as monitor:
        test = backtest(path, progress=monitor.progress, **settings)
        monitor.show_warnings(test.notes)
    layout = Layout(*terminal())
    parts = [
        "\n".join(layout.paragraph(f"{note.kind}: {note.text}") for note in test.notes if note.kind != "warning"),
        layout.paragraph(tables.design(test), indent=""),
        layout.table(tables.summary_table(test)),
        layout.paragraph(" ".join(tables.findings(test)), indent=""),
    ]
    try:
        if out is not None:
            test.save(out)
            tell(f"Wrote {out / 'report.html'} and the files beside it.")
    finally:  # a full disk should not cost the printed result too
        show("\n\n".join(parts))
