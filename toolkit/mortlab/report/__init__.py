"""One self-contained HTML page about a panel."""

from mortlab.report.page import write_report

__all__ = ["write_report"]
