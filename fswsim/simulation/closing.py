"""The end of a run: each stage of it is tried, whatever became of the others."""

from collections.abc import Callable
from typing import Any


class Closing:
    def __init__(self, status: str, manifest: dict[str, Any]) -> None:
        self.status = status
        self._manifest = manifest
        self._failures: list[BaseException] = []

    def attempt(self, stage: Callable[[], None]) -> None:
        try:
            stage()
        except KeyboardInterrupt as interrupt:
            self._failures.append(interrupt)
            if self.status == "complete":
                self.status = "interrupted"
        except BaseException as error:
            self._failures.append(error)
            self.status = "failed"
            self._manifest.setdefault("error", str(error))

    def raise_first(self) -> None:
        if self._failures:
            raise self._failures[0]
