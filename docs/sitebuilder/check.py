"""Checking the built HTML: links, anchors and images must exist, and no page may need the network."""

from html.parser import HTMLParser
from pathlib import Path
from urllib.parse import unquote, urlsplit


class _Page(HTMLParser):
    def __init__(self, path: Path) -> None:
        super().__init__()
        self.anchors = {"", "top"}
        self.links: list[tuple[str, bool]] = []  # the address, and whether the page loads it by itself
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        values = {name: value or "" for name, value in attrs}
        self.anchors |= {values[name] for name in ("id", "name") if name in values}
        if "src" in values:
            self.links.append((values["src"], True))
        if "href" in values:
            self.links.append((values["href"], values.get("rel") == "stylesheet"))


def broken_links(site: Path) -> list[str]:
    """One line for each fault. Links to other sites are not followed."""
    site = site.resolve()
    pages = {
        path: _Page(path)
        for path in sorted(site.rglob("*.html"))
        if "_static" not in path.relative_to(site).parts
    }
    faults = []
    for path, page in pages.items():
        for link, is_loaded in dict.fromkeys(page.links):
            parts = urlsplit(link)
            target = (path.parent / unquote(parts.path)).resolve() if parts.path else path
            if parts.scheme or parts.netloc:
                fault = "needs the network" if is_loaded and parts.scheme != "data" else None
            elif not target.is_file() or not target.is_relative_to(site):
                fault = "does not exist"
            else:
                known = target not in pages or unquote(parts.fragment) in pages[target].anchors
                fault = None if known else "names no such heading"
            if fault:
                faults.append(f"{path.relative_to(site).as_posix()}: {link} {fault}")
    return faults
