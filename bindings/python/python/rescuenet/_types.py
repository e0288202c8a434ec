"""Names that only the stubs use."""

from collections.abc import Mapping, Sequence
from typing import Any

from numpy.typing import NDArray

Columns = dict[str, NDArray[Any]]
Fields = Mapping[str, Any]
Nodes = Sequence[int] | NDArray[Any]
