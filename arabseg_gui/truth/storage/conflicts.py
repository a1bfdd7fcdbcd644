"""Two versions of one sidecar, as a sync service leaves them, and choosing between them."""

from dataclasses import dataclass
from pathlib import Path

from arabseg_gui.core.messages import Message
from arabseg_gui.truth.storage.locking import locked
from arabseg_gui.truth.storage.proposal_file import is_proposal_file
from arabseg_gui.truth.storage.safe_save import SaveError, kept_path

_MOST_NAMED = 5


@dataclass(frozen=True)
class Conflict:
    """A second version of a sidecar, which is not used until someone chooses it."""

    name: str
    """The word, page or image that both describe."""
    live: Path
    copy: Path

    def resolve(self, use_copy: bool) -> None:
        """Use one version, and keep the other as `….resolved-….json`. Raises SaveError."""
        try:
            with locked(self.live.parent):
                unused_version = self.live if use_copy else self.copy
                if self.copy.exists() and unused_version.exists():
                    unused_version.rename(kept_path(self.live, "resolved"))
                if use_copy:
                    self.copy.rename(self.live)
        except OSError as error:
            raise SaveError("{name} cannot be renamed: {cause}", name=self.copy.name, cause=error) from error


def about_conflicts(conflicts: list[Conflict]) -> str:
    """Return the warning about some conflicts, or nothing if there are none."""
    if not conflicts:
        return ""
    names = sorted({conflict.name for conflict in conflicts})
    if len(names) > _MOST_NAMED:
        names = [*names[:_MOST_NAMED], "…"]
    return Message(
        "the annotations have {count} conflicting copy, which is not used: {names}",
        plural="the annotations have {count} conflicting copies, which are not used: {names}",
        count=len(conflicts),
        names=", ".join(names),
    )


def _label_files_in(folder: Path) -> list[Path]:
    return [file for file in folder.glob("*.json") if not is_proposal_file(file.name)]


def last_changed(sidecar: Path) -> int:
    """Return when a sidecar, or a folder's newest file, was last changed, in nanoseconds."""
    try:
        files = _label_files_in(sidecar) if sidecar.is_dir() else [sidecar]
        return max((file.stat().st_mtime_ns for file in files), default=0)
    except OSError:
        return 0


def same_content(one: Path, other: Path) -> bool:
    """Say whether two files are equal, or two page folders hold equal labels. False if a read fails."""
    try:
        if one.is_dir() and other.is_dir():
            names = {file.name for file in _label_files_in(one) + _label_files_in(other)}
            return all(same_content(one / name, other / name) for name in names)
        return one.read_bytes() == other.read_bytes()
    except OSError:
        return False
