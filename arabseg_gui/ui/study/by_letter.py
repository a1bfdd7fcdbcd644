"""The table of precision and recall, for each pair of stacked letters and for recognition."""

from collections.abc import Mapping, Sequence
from itertools import chain

from arabseg_gui.evaluation.summary import Summary
from arabseg_gui.ui.study import numbers
from arabseg_gui.ui.study.table import TableCell
from arabseg_gui.ui.toolkit.i18n import tr


def explanation() -> str:
    return tr("Each name is followed by how often it is in the truth. These rates have no intervals.")


def _cell(shares: Summary | None, key: str) -> TableCell:
    """Make the cell of one method's precision or recall, with its counts in the tooltip."""
    if shares is None:
        return TableCell("–")
    total = shares["found"] if key == "precision" else shares["true"]
    counts = numbers.in_order(f"{shares['correct']} / {total}")
    return TableCell(numbers.value_text(key, shares[key]), tip=counts)


def _rows_of(name: str, of_methods: Sequence[Summary | None]) -> list[list[TableCell]]:
    """Make a row for precision and one for recall, with a cell for each method."""
    count = max(shares["true"] for shares in of_methods if shares)
    table = []
    for key in ("precision", "recall"):
        title = tr("{name} ({number}): {rate}", name=name, number=count, rate=numbers.rate_name(key))
        table.append([TableCell(title), *(_cell(shares, key) for shares in of_methods)])
    return table


def _group(title: str, of_methods: Sequence[Mapping[str, Summary]]) -> list[list[TableCell]]:
    """Make a heading and the rows under it.

    `of_methods` has an item for each method. It maps a row's name, such as a pair of letters, to that
    method's precision and recall.
    """
    names = dict.fromkeys(chain(*of_methods))  # each name once, in the order of first use
    if not names:
        return []
    table = [[TableCell(title, role="heading")]]
    for name in names:
        table += _rows_of(name, [by_name.get(name) for by_name in of_methods])
    return table


def rows(methods: Sequence[Summary]) -> list[list[TableCell]]:
    readings = []
    stacks = []
    for method in methods:
        reading = method["recognition"]
        readings.append({tr("All letters"): reading} if reading["letters"] else {})
        stacks.append({row["pair"]: row for row in method["stacked_pairs"]})
    return _group(tr("Recognition"), readings) + _group(tr("Stacked pairs"), stacks)
