"""Everything that the Figures view shows, worked out off the UI thread."""

from collections import Counter
from dataclasses import dataclass
from itertools import combinations

from arabseg_gui.batch.recipe import Recipe
from arabseg_gui.evaluation import reports, statistics
from arabseg_gui.evaluation.folder import Evaluation, Problem, ranked
from arabseg_gui.evaluation.reports import Summary
from arabseg_gui.ui.background.threads import Progress


@dataclass(frozen=True)
class MethodFindings:
    name: str
    everyone: Summary
    """As `reports.figures` gives it."""
    blind: Summary
    writers: dict[str, Summary]
    fitted: int
    confusion: Counter[tuple[str, str]]


@dataclass(frozen=True)
class Findings:
    methods: list[MethodFindings]
    """The best first."""
    tests: list[tuple[str, str, statistics.Comparison]]
    """The better method, the worse, and the former against the latter."""
    words: int
    synthetic: int
    origins: Counter[tuple[str, str]]
    problems: list[Problem]
    tolerance: float
    recipes: list[Recipe]

    @property
    def writers(self) -> list[str]:
        """Empty unless some word names its writer."""
        names = sorted({writer for method in self.methods for writer in method.writers})
        return names if any(names) else []


def _of_method(evaluation: Evaluation, progress: Progress) -> MethodFindings:
    board, name, writers = evaluation.board, evaluation.recipe.label, {}
    for writer, scores in board.by_writer().items():
        progress(1, name)
        writers[writer] = reports.figures(scores)
    blind = reports.figures([score for score in board.scores.values() if score.blind])
    progress(1, name)
    everyone = next(iter(writers.values())) if len(writers) == 1 else reports.figures(board.scores.values())
    return MethodFindings(name, everyone, blind, writers, len(board.fitted), board.confusion())


def gather(evaluations: list[Evaluation], progress: Progress) -> Findings:
    """As `reports.summarise`, but it can be cancelled between steps."""
    evaluations, tests = ranked(evaluations), []
    methods = [_of_method(evaluation, progress) for evaluation in evaluations]
    for better, worse in combinations(evaluations, 2):
        progress(1, better.recipe.label)
        tests.append((better.recipe.label, worse.recipe.label, statistics.compare(worse.board, better.board)))
    scores = {name: s for each in evaluations for name, s in (each.board.scores | each.board.fitted).items()}
    return Findings(
        methods,
        tests,
        len(scores),
        sum(score.synthetic for score in scores.values()),
        Counter(origin for score in scores.values() for origin in score.origins),
        [problem for evaluation in evaluations for problem in evaluation.problems],
        evaluations[0].tolerance,
        [evaluation.recipe for evaluation in evaluations],
    )
