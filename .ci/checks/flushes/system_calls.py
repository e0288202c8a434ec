"""Reads the order of writes, flushes and answers from strace's record of a program."""

import re
from dataclasses import dataclass
from pathlib import Path

WRITES = ("write", "writev", "pwrite64", "sendto", "sendmsg")
READS = ("read", "recvfrom")
FLUSHES = ("fsync", "fdatasync")
RENAMES = ("rename", "renameat", "renameat2")
# SQLite rebuilds its index of the log, a store's ballast is zeros, and no answer speaks of a tracker's record of signal.
DISPENSABLE = ("-shm", "/ballast", "/coverage.csv")


def strace(record: Path) -> list[str]:
    """The command to run a program under. The program keeps its process id, so it can be killed as usual."""
    calls = ",".join(WRITES + READS + FLUSHES + RENAMES)
    return ["strace", "-D", "-f", "-q", "-yy", "-s", "70000", "-e", f"trace={calls}", "-e", "signal=none", "-o", str(record)]


@dataclass
class Call:
    name: str
    # The path or socket behind its first argument.
    target: str
    text: str
    # The lines on which it began and returned, between which other threads may have done anything.
    began: int
    ended: float


def read(record: Path) -> list[Call]:
    calls: list[Call] = []
    unfinished: dict[str, Call] = {}
    for number, line in enumerate(record.read_text().splitlines()):
        thread, text = line.split(maxsplit=1) if " " in line.strip() else ("", "")
        if text.startswith("<...") and thread in unfinished:
            call = unfinished.pop(thread)
            call.text += text
            call.ended = number
        elif start := re.match(r"(\w+)\((?:\d+<(.*?)>[,) ])?", text):
            calls.append(Call(start[1], start[2] or "", text, number, number))
            if text.endswith("<unfinished ...>"):
                calls[-1].ended = float("inf")
                unfinished[thread] = calls[-1]
    return calls


def fault(calls: list[Call], folder: Path, stored: str, answer: Call, since: float = -1) -> str | None:
    """Why `answer` came too soon, if it did: each file in `folder` that was given `stored` must have been flushed."""
    before = [call for call in calls if call.began > since and call.began < answer.began]

    def is_flushed(path: str, change: Call) -> bool:
        flushes = (call for call in before if call.name in FLUSHES and call.target == path and call.text.endswith("= 0"))
        return any(change.ended < call.began and call.ended < answer.began for call in flushes)

    writes = [call for call in before if call.name in WRITES and call.target.startswith(f"{folder}/")]
    writes = [call for call in writes if stored in call.text and not call.target.endswith(DISPENSABLE)]
    if not writes:
        return f"nothing with {stored!r} was written before the answer"
    # With a marker, later copies of the same page belong to later work.
    of_each_file = {call.target: call for call in (reversed(writes) if stored else writes)}
    for path, write in of_each_file.items():
        if not is_flushed(path, write):
            return f"{path} was not flushed"
        for rename in (call for call in before if call.name in RENAMES and f'{Path(path).name}"' in call.text):
            if not is_flushed(str(Path(path).parent), rename):
                return f"the new name of {path} was not flushed"
    return None
