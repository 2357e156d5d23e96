"""What MkDocs needs to build the site from pages that also read as plain Markdown.

A link to a file outside ``docs/`` leads to a page that shows the file. Equations become MathML,
which browsers draw themselves, so the site loads nothing from elsewhere.
"""

import html
import json
import os
import re
from pathlib import Path

from latex2mathml.converter import convert
from mkdocs.structure.files import File

DOCS = Path(__file__).parent
ROOT = DOCS.parent
LINK = re.compile(r"(?<=\]\()\.\./[^)#]+")
EQUATION = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def _place(file: Path) -> Path:
    """Where the site has a file of the repository."""
    return file if file.is_relative_to(DOCS) else DOCS / "files" / f"{file.relative_to(ROOT)}.md"


def _relinked(text: str, folder: Path, page: Path) -> str:
    """The text of a file in `folder`, with its links as they must be on `page`."""

    def link(found: re.Match[str]) -> str:
        return Path(os.path.relpath(_place((folder / found[0]).resolve()), page.parent)).as_posix()

    return LINK.sub(link, text)


def _shown(file: Path) -> str:
    text, name = file.read_text(encoding="utf-8"), file.relative_to(ROOT).as_posix()
    if file.suffix != ".ipynb":
        return f"# {name}\n\n````{file.suffix[1:]}\n{text}````\n"
    cells = [(cell["cell_type"], "".join(cell["source"])) for cell in json.loads(text)["cells"]]
    parts = [f"```python\n{source}\n```" if kind == "code" else source for kind, source in cells]
    parts.insert(1, f"To run this page, open `{name}` in Jupyter.")
    return _relinked("\n\n".join(parts), file.parent, _place(file))


def on_files(files, config):
    linked = {
        (page.parent / link).resolve()
        for page in DOCS.rglob("*.md")
        for link in LINK.findall(page.read_text(encoding="utf-8"))
    }
    for file in sorted(each for each in linked if not each.is_relative_to(DOCS)):
        address = _place(file).relative_to(DOCS).as_posix()
        files.append(File.generated(config, address, content=_shown(file)))
    return files


def on_page_markdown(markdown, page, **_):
    path = DOCS / page.file.src_uri
    return markdown if page.file.generated_by else _relinked(markdown, path.parent, path)


def on_page_content(content, **_):
    def drawn(found: re.Match[str]) -> str:
        return convert(html.unescape(found[2]), display="block" if found[1] == "div" else "inline")

    return EQUATION.sub(drawn, content)
