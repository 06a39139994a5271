"""What the solvers' public results share: a sequence of points, how sure it is, and its page."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import TypeVar, overload

from derive.analysis.certified.records import Status
from derive.present import tables

T = TypeVar("T")


class Listing(Sequence[T]):
    def __init__(self, points: tuple[T, ...], status: Status) -> None:
        self._points, self._status = points, status

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> Sequence[T]: ...
    def __getitem__(self, index: int | slice) -> T | Sequence[T]:
        return self._points[index]

    def __len__(self) -> int:
        return len(self._points)

    @property
    def complete(self) -> bool:
        """Whether it is proved that there are no others, within the box if there is one."""
        return self._status.complete

    @property
    def undone(self) -> tuple[tuple[str, ...], ...]:
        """The faces that were not finished."""
        return tuple(self._status.undone)

    @property
    def notes(self) -> tuple[str, ...]:
        """Why the answer is not complete, and any stability that is not proved."""
        return self._status.notes

    @abstractmethod
    def _parts(self) -> list[tables.Part]: ...

    def __repr__(self) -> str:
        return tables.as_text(self._parts())

    def _repr_html_(self) -> str:
        return tables.as_html(self._parts())
