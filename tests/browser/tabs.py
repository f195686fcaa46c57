"""Tabs that are used by one test after another.

A tab that has run the page's libraries before loads them in half the time. Each test still loads
the page anew, so nothing that a script holds is left over. The rest is wiped here.
"""

from contextlib import ExitStack
from functools import wraps
from urllib.parse import urlsplit

from tests.browser.driver import LAPTOP

PATIENCE_MS = 60_000  # for a slow machine; a test that passes never waits this long

# How the methods begin whose effect outlasts a test. If it cannot be undone, the tab is closed.
LASTING = ("add_", "emulate_", "expose_", "grant_", "install", "new_", "on", "route", "set_")


class Tab:
    """A page in a browser context of its own, with the console errors and foreign requests."""

    def __init__(self, browser, home, options):
        """`home` is the address of the shared server."""
        self.home, self.options = home, options
        self.complaints = []
        self._undo, self._reusable = ExitStack(), True
        context = browser.new_context(**{"viewport": LAPTOP} | options)
        context.set_default_timeout(PATIENCE_MS)
        context.on("request", self._note_request)
        context.on("console", self._note_line)
        context.on("weberror", lambda fault: self.complaints.append(str(fault.error)))
        self.page = context.new_page()
        self._devtools = context.new_cdp_session(self.page)
        self._watch_changes()

    def wipe(self):
        """Make it ready for another test, or else close it. Says whether it is ready."""
        page, self.complaints = self.page, []
        if not self._reusable or page.is_closed() or not page.url.startswith(self.home):
            page.context.close()
            return False
        self._undo.close()
        page.goto(self.home + "healthz")  # first, since the page autosaves as it is left
        page.evaluate("localStorage.clear(); sessionStorage.clear()")
        page.context.clear_cookies()
        page.mouse.move(-1, -1)
        page.mouse.up()
        self._devtools.send("Page.resetNavigationHistory")
        return True

    def _note_request(self, request):
        address = urlsplit(request.url)
        if address.scheme in ("data", "blob"):
            return
        if not request.url.startswith(self.home):
            self._reusable = False  # `wipe` clears the storage of one server only
        if address.scheme != "file" and address.hostname != "127.0.0.1":
            self.complaints.append(f"request to {request.url}")

    def _note_line(self, line):
        if line.type == "error":
            self.complaints.append(line.text)

    def _watch_changes(self):
        page, context = self.page, self.page.context

        def after(owner, name, note):
            method = getattr(owner, name)

            @wraps(method)
            def watched(*arguments, **keywords):
                result = method(*arguments, **keywords)
                note(result, arguments)
                return result

            setattr(owner, name, watched)

        def dispose(disposable, _):
            self._undo.callback(disposable.close)

        def stop_listening(_, arguments):
            self._undo.callback(page.remove_listener, *arguments)

        def retire(*_):
            self._reusable = False

        undone = {"add_init_script": dispose, "route": dispose, "on": stop_listening}
        for owner in page, context, context.clock:
            for name in dir(owner):
                if name.startswith(LASTING):
                    after(owner, name, undone.get(name, retire) if owner is page else retire)
