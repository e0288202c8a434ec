"""Compares what a release gave with what today's program gives."""

import csv
import io
from typing import Any

from program import ProgramCase


def table(text: str) -> list[dict[str, str]]:
    return list(csv.DictReader(io.StringIO(text)))


class ReleaseCase(ProgramCase):
    def assert_keeps(self, old: Any, new: Any, path: str = "", values: bool = True) -> None:
        """Whatever `old` has, `new` has too."""
        if isinstance(old, dict):
            self.assertEqual([key for key in old if key not in new], [], path)
            for key in old:
                self.assert_keeps(old[key], new[key], f"{path}/{key}", values)
        elif isinstance(old, list):
            self.assertTrue(len(old) == len(new) or not values, f"{path}: {len(old)} became {len(new)}")
            for before, after in zip(old, new, strict=False):
                self.assert_keeps(before, after, path, values)
        elif values:
            self.assertEqual(old, new, path)
