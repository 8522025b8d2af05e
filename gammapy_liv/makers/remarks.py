"""Notes on many runs, kept short."""


def few(names: list[str]) -> str:
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


class Remarks:
    """Runs with the same note share a line."""

    def __init__(self) -> None:
        self._runs: dict[str, list[str]] = {}

    def add(self, label: str, predicate: str) -> None:
        """A note that goes on from "run(s) …"."""
        self._runs.setdefault(f" {predicate}", []).append(label)

    def explain(self, label: str, sentences: list[str]) -> None:
        for sentence in sentences:
            self._runs.setdefault(f": {sentence}", []).append(label)

    def lines(self) -> list[str]:
        return [f"run(s) {few(labels)}{text}" for text, labels in self._runs.items()]
