"""Reading a report as its reader would."""

import re
from html import unescape

import pytest


class Page:
    def __init__(self, response):
        assert response.status_code == 200, response.text
        assert response.headers["content-type"] == "text/html; charset=utf-8"
        self.html, self.headers = response.text, response.headers
        self.text = text_of(self.html.partition("<body>")[2])
        self.sections = {
            text_of(title): text_of(body)
            for title, body in re.findall(r"<h2><span>\d+</span>(.*?)</h2>(.*?)</section>", self.html, re.S)
        }
        assert not re.search(r"\b(nan|inf|None)\b", self.text)

    def table(self, title):
        """The rows of the first table whose title starts so, with the pieces of a wide one joined."""
        figures = re.findall(r'<figure class="table.*?<h3>(.*?)</h3>(.*?)</figure>', self.html, re.S)
        whole = next(name for name, _ in figures if unescape(name).startswith(title))
        pieces = [
            [[unescape(cell) for cell in re.findall(r"<td.*?>(.*?)</td>", row, re.S)] for row in body.split("<tr")[2:]]
            for name, body in figures
            if name in (whole, f"{whole} (continued)")
        ]
        for piece in pieces[1:]:
            more = {row[0]: row[1:] for row in piece}
            for row in pieces[0]:
                row += more.get(row[0], [])
        return pieces[0]


def text_of(html):
    return " ".join(unescape(re.sub(r"<[^>]*>", " ", html)).split())


def report(client, path, **parameters):
    return Page(client.get(f"{path}/report", params=parameters))


def assert_shown(cells, values):
    """Each cell is its value, rounded to the digits that the cell has."""
    for cell, value in zip(cells, values, strict=True):
        if value is None:
            assert cell == "–"
            continue
        digits = cell.split(" ±")[0].replace(",", "").replace("−", "-").rstrip("%")
        scale = 100 if cell.endswith("%") else 1
        assert float(digits) == pytest.approx(
            scale * value, rel=1e-13, abs=0.5001 / 10 ** len(digits.partition(".")[2])
        )
