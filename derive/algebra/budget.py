"""A limit on work. It counts operations on terms, so it runs out alike on every machine."""


class OverBudgetError(Exception):
    """The work allowed is spent, or one polynomial has outgrown the size limit."""


class Budget:
    """Units of work left. What a part spends, the whole that it came from spends too."""

    def __init__(self, work: int, whole: "Budget | None" = None) -> None:
        self.left = work
        self._whole = whole

    def part(self, work: int) -> "Budget":
        return Budget(work, self)

    def spend(self, work: int) -> None:
        """Call before doing the work. Work that is refused costs nothing."""
        if work > self.left:
            raise OverBudgetError
        if self._whole is not None:
            self._whole.spend(work)
        self.left -= work
