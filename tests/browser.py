"""Drives headless Chromium over its DevTools pipe, on local files only.

As a program it takes a picture of the top of a report:
    python3 tests/browser.py REPORT.html PICTURE.png

The browser is `chromium` on the PATH, or the program that the variable CHROMIUM names.
"""

import base64
import json
import os
import select
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--hide-scrollbars",
]
# Chromium reads commands from descriptor 3 and answers on 4. The shell moves our two pipes there.
WITH_PIPES = 'exec "$@" 3<&0 4>&1 </dev/null >/dev/null'
# A browser that is silent for this many seconds has hung. A loaded machine needs a few.
PATIENCE = 120
KEY_CODES = {"Tab": 9, "Enter": 13, "Escape": 27, "ArrowUp": 38, "ArrowDown": 40}
PICTURE_WIDTH = 1100
PICTURE_HEIGHT = 989


class Browser:
    """One tab of a browser with an empty profile. Call `close` to end it."""

    def __init__(self) -> None:
        self.profile = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        command = [os.environ.get("CHROMIUM", "chromium"), *FLAGS, f"--user-data-dir={self.profile.name}"]
        if os.geteuid() == 0:
            # Chromium refuses to start as root with its sandbox on.
            command.append("--no-sandbox")
        self.process = subprocess.Popen(
            ["sh", "-c", WITH_PIPES, "sh", *command, "about:blank"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            bufsize=0,
        )
        self.unread = b""
        self.last_id = 0
        self.session: str | None = None
        self.events: list[dict[str, Any]] = []
        target = self.call("Target.createTarget", url="about:blank")["targetId"]
        self.session = self.call("Target.attachToTarget", targetId=target, flatten=True)["sessionId"]
        for domain in ["Page", "Network", "Runtime", "Log"]:
            self.call(f"{domain}.enable")

    def close(self) -> None:
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE)
        self.profile.cleanup()

    def receive(self) -> dict[str, Any]:
        """Returns the next message. Events are also kept in `events`."""
        assert self.process.stdout
        while b"\0" not in self.unread:
            is_ready = select.select([self.process.stdout], [], [], PATIENCE)[0]
            chunk = self.process.stdout.read(1 << 20) if is_ready else b""
            if not chunk:
                raise RuntimeError("Chromium does not answer; is it installed?")
            self.unread += chunk
        text, self.unread = self.unread.split(b"\0", 1)
        message: dict[str, Any] = json.loads(text)
        if "method" in message:
            self.events.append(message)
        return message

    def call(self, method: str, **params: Any) -> Any:
        """Sends a command of the DevTools protocol, and returns its result."""
        assert self.process.stdin
        self.last_id += 1
        request = {"id": self.last_id, "method": method, "params": params}
        if self.session:
            request["sessionId"] = self.session
        self.process.stdin.write(json.dumps(request).encode() + b"\0")
        while (message := self.receive()).get("id") != self.last_id:
            pass
        if "error" in message:
            raise RuntimeError(f"{method}: {message['error']}")
        return message["result"]

    def seen(self, method: str) -> list[Any]:
        """Returns the parameters of each event of this kind since the page was opened."""
        return [event["params"] for event in self.events if event["method"] == method]

    def open(self, page: Path, width: int = 1280, height: int = 900, scripts: bool = True, media: str = "") -> None:
        """Loads a file in a window of this size. With `media` "print", it has the styles of paper."""
        self.call("Emulation.setDeviceMetricsOverride", width=width, height=height, deviceScaleFactor=1, mobile=False)
        self.call("Emulation.setScriptExecutionDisabled", value=not scripts)
        self.call("Emulation.setEmulatedMedia", media=media)
        self.events.clear()
        self.call("Page.navigate", url=page.resolve().as_uri())
        while not self.seen("Page.loadEventFired"):
            self.receive()

    def evaluate(self, expression: str) -> Any:
        """Returns the value of some JavaScript. This works even where the page's own scripts are off."""
        outcome = self.call("Runtime.evaluate", expression=expression, returnByValue=True)
        if "exceptionDetails" in outcome:
            raise RuntimeError(f"{expression}: {outcome['result']}")
        return outcome["result"].get("value")

    def click(self, selector: str) -> None:
        """Clicks with the mouse in the middle of the first element that matches."""
        element = f"document.querySelector({json.dumps(selector)})"
        self.evaluate(f"{element}.scrollIntoView({{block: 'nearest'}})")
        box = self.evaluate(f"{element}.getBoundingClientRect().toJSON()")
        middle = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        for step in ["mousePressed", "mouseReleased"]:
            self.call("Input.dispatchMouseEvent", type=step, button="left", clickCount=1, **middle)

    def press(self, key: str) -> None:
        text = "\r" if key == "Enter" else ""
        for step in ["keyDown", "keyUp"]:
            self.call("Input.dispatchKeyEvent", type=step, key=key, text=text, windowsVirtualKeyCode=KEY_CODES[key])

    def screenshot(self) -> bytes:
        """Returns what is in the window, as a PNG file."""
        return base64.b64decode(self.call("Page.captureScreenshot")["data"])

    def pdf(self) -> bytes:
        return base64.b64decode(self.call("Page.printToPDF")["data"])


def main() -> None:
    if len(sys.argv) != 3:
        sys.exit(__doc__)
    browser = Browser()
    try:
        browser.open(Path(sys.argv[1]), PICTURE_WIDTH, PICTURE_HEIGHT)
        Path(sys.argv[2]).write_bytes(browser.screenshot())
    finally:
        browser.close()


if __name__ == "__main__":
    main()
