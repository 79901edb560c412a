"""Result tables in; profiles, statistics, figures and reports out."""

from profiles.analysis import summary
from profiles.curves import Curves, data_profile, nested_profile, performance_profile
from profiles.drawing.traces import plot_traces
from profiles.errors import ProfileError
from profiles.judging.comparison import Comparison, compare, ratio_by_size
from profiles.pairs import plot_log_ratios, plot_pairwise
from profiles.reading.sources import Results, read_results
from profiles.report.page import Section, write_report
from profiles.runs import cost_table, same_minimum
from profiles.tables.csv_files import write_csv
from profiles.tables.formats import write_table

__all__ = [
    "Comparison",
    "Curves",
    "ProfileError",
    "Results",
    "Section",
    "compare",
    "cost_table",
    "data_profile",
    "nested_profile",
    "performance_profile",
    "plot_log_ratios",
    "plot_pairwise",
    "plot_traces",
    "ratio_by_size",
    "read_results",
    "same_minimum",
    "summary",
    "write_csv",
    "write_report",
    "write_table",
]
