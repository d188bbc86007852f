"""Linux's control groups, through which containers and schedulers limit memory and cores."""

from collections.abc import Iterator
from pathlib import Path, PurePosixPath

_OWN_CGROUPS = Path("/proc/self/cgroup")
_CGROUP_MOUNT = Path("/sys/fs/cgroup")


def control_groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and of those above it, in versions 1 and 2."""
    for line in _text_of(_OWN_CGROUPS).splitlines():
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers or controller in controllers.split(","):
            own = PurePosixPath(path.lstrip("/"))
            yield from (_CGROUP_MOUNT / controllers / group for group in (own, *own.parents))


def limits_in(group: Path, *files: str) -> list[int]:
    """The numbers in those of the files that exist. There are none if the group sets no limit."""
    words = [word for file in files for word in _text_of(group / file).split()]
    return [int(word) for word in words] if all(map(str.isdigit, words)) else []


def _text_of(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace")
    except OSError:
        return ""
