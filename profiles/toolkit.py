"""What the harness uses besides the exported names. It is not for users, and may change in any release."""

from profiles.analysis import Analysis
from profiles.drawing.forest import ForestRow, save_forest
from profiles.errors import counted, listing
from profiles.export import check_destination, export
from profiles.files import slug, write_text
from profiles.judging.comparison import Judgement, judge
from profiles.judging.growth import judge_growth
from profiles.judging.verdicts import (
    CONTRADICTED,
    FEWEST_FAMILIES,
    INCONCLUSIVE,
    RULE,
    SUPPORTED,
    Finding,
    judge_value,
)
from profiles.markup import tex
from profiles.metrics import is_timed, metric_label, terms
from profiles.reading.sources import LoadedRuns, read_sheet, table_of
from profiles.reading.text import read_names
from profiles.report.sentences import answer, ftol_sentences, joined
from profiles.report.tables import summary_table
from profiles.runs import Grid
from profiles.selection import select
from profiles.tables.formats import as_tex, as_text, save_table
from profiles.tables.model import MISSING, Footnotes, Table, interval_text, ratio_text

__all__ = [
    "CONTRADICTED",
    "FEWEST_FAMILIES",
    "INCONCLUSIVE",
    "MISSING",
    "RULE",
    "SUPPORTED",
    "Analysis",
    "Finding",
    "Footnotes",
    "ForestRow",
    "Grid",
    "Judgement",
    "LoadedRuns",
    "Table",
    "answer",
    "as_tex",
    "as_text",
    "check_destination",
    "counted",
    "export",
    "ftol_sentences",
    "interval_text",
    "is_timed",
    "joined",
    "judge",
    "judge_growth",
    "judge_value",
    "listing",
    "metric_label",
    "ratio_text",
    "read_names",
    "read_sheet",
    "save_forest",
    "save_table",
    "select",
    "slug",
    "summary_table",
    "table_of",
    "terms",
    "tex",
    "write_text",
]
