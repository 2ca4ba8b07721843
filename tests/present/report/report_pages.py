"""Reads a report back."""

import base64
import json
from html.parser import HTMLParser

import sweep
from sweep._spec import load


class Report(HTMLParser):
    """The page as a browser would read it."""

    def __init__(self, file):
        super().__init__()
        self.elements, self.text, self.blocks, self.rows = [], "", [], []
        self._open = None
        self.feed(file.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.elements.append((tag, dict(attrs)))
        self._open = tag
        self.rows += [[]] * (tag == "tr")

    def handle_endtag(self, tag):
        self._open = None

    def handle_data(self, data):
        self.text += data
        if self._open == "pre":
            self.blocks.append(data)
        if self._open == "td":
            self.rows[-1].append(data)

    def find(self, name):
        return [attrs for tag, attrs in self.elements if tag == name]

    @property
    def figures(self):
        return [image["alt"] for image in self.find("img")]

    def spec(self, folder):
        """The spec that the page shows, with the files that it offers beside it."""
        for link in self.find("a"):
            if "download" in link:
                (folder / link["download"]).write_bytes(base64.b64decode(link["href"].partition(",")[2]))
        assert (folder / "spec.toml").read_text(encoding="utf-8") == self.blocks[-1]
        return load(folder / "spec.toml")


def report(results, folder, same_spec=True):
    """Every page must stand alone, and hold the spec of its sweep in the same order."""
    sweep.report(results, folder / "report.html")
    page = Report(folder / "report.html")
    assert not page.find("script")
    addresses = [attrs[key] for _, attrs in page.elements for key in ("src", "href") if key in attrs]
    assert all(address.startswith(("data:", "#")) for address in addresses)
    assert all(image["src"].startswith("data:image/svg+xml") for image in page.find("img"))
    assert (json.dumps(page.spec(folder).data, ensure_ascii=False) == results.attrs["spec"]) == same_spec
    return page
