"""Progress on standard error: a line for each job, and on a terminal a live line below them."""

import shutil
import sys
import threading


class Progress:
    def __init__(self, total: int) -> None:
        self._total = total
        self._done = 0
        self._running: dict[str, str] = {}
        self._live = sys.stderr.isatty()
        self._lock = threading.RLock()

    def start(self, label: str) -> None:
        self.update(label, "running")
        if not self._live:
            self.say(f"{label}: running")

    def update(self, label: str, text: str) -> None:
        with self._lock:
            self._running[label] = text
            self.say("")

    def finish(self, label: str, outcome: str) -> None:
        with self._lock:
            del self._running[label]
            self._done += 1
            self.say(f"[{self._done}/{self._total}] {label}: {outcome}")

    def say(self, line: str) -> None:
        with self._lock:
            text = line and line + "\n"
            if self._live:
                # Spaces wipe the last status, as not every console knows the escape code for that.
                width = shutil.get_terminal_size().columns - 1
                status = " | ".join(f"{label}: {state}" for label, state in self._running.items())
                text = f"\r{' ' * width}\r{text}{status[:width]}"
            sys.stderr.write(text)
            sys.stderr.flush()
