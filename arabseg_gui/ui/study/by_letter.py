"""The table of precision and recall, for each pair of stacked letters and for recognition."""

from collections.abc import Mapping, Sequence

from arabseg_gui.evaluation.summary import Summary
from arabseg_gui.ui.study import numbers
from arabseg_gui.ui.study.table import TableCell
from arabseg_gui.ui.toolkit.i18n import tr


def explanation() -> str:
    return tr("Each name is followed by how often it is in the truth. These rates have no intervals.")


def _cell(shares: Summary | None, key: str) -> TableCell:
    if shares is None:
        return TableCell("–")
    among = shares["found" if key == "precision" else "true"]
    return TableCell(
        numbers.value_text(key, shares[key]), tip=numbers.in_order(f"{shares['correct']} / {among}")
    )


def _rows_of(name: str, of_methods: Sequence[Summary | None]) -> list[list[TableCell]]:
    """Make a row for precision and one for recall, with a cell for each method."""
    count = max(shares["true"] for shares in of_methods if shares)
    made = []
    for key in ("precision", "recall"):
        title = tr("{name} ({number}): {rate}", name=name, number=count, rate=numbers.rate_name(key))
        made.append([TableCell(title), *(_cell(shares, key) for shares in of_methods)])
    return made


def _group(title: str, of_methods: Sequence[Mapping[str, Summary]]) -> list[list[TableCell]]:
    """Make the rows under one heading, from each method's shares by name."""
    names = dict.fromkeys(name for own in of_methods for name in own)
    made = [[TableCell(title, role="heading")]] if names else []
    for name in names:
        made += _rows_of(name, [own.get(name) for own in of_methods])
    return made


def rows(methods: Sequence[Summary]) -> list[list[TableCell]]:
    readings = []
    stacks = []
    for method in methods:
        reading = method["recognition"]
        readings.append({tr("All letters"): reading} if reading["letters"] else {})
        stacks.append({row["pair"]: row for row in method["stacked_pairs"]})
    return _group(tr("Recognition"), readings) + _group(tr("Stacked pairs"), stacks)
