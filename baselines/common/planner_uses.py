"""Counts the uses of our planners in this process, so that the suite can tell who had their aid."""


class _Counter:
    count = 0

    def note(self) -> None:
        self.count += 1


planner_uses = _Counter()
