import pytest

from arabseg_gui.core.errors import Cancelled
from arabseg_gui.core.task import Progress, Task


def test_a_part_reports_its_share_of_the_whole():
    seen = []
    Task(seen.append).part(0.5, 1.0, "Fitting").part(0.0, 0.5).report(1, 2)
    assert seen == [Progress(0.625, None, "Fitting")]


@pytest.mark.parametrize("reason", ["first", "second"])
def test_either_reason_stops_a_task_and_its_parts(reason):
    seen = []
    reasons = set()
    task = Task(seen.append, lambda: "first" in reasons).until(lambda: "second" in reasons).part(0, 1)
    task.report(0.25)
    reasons.add(reason)
    with pytest.raises(Cancelled):
        task.report(0.5)
    assert [progress.fraction for progress in seen] == [0.25]
