"""MkDocs hooks that lay the site out like the repository, and typeset its equations.

With one layout, a relative link to the README or to a source file works in both places.
"""

import html
import json
import logging
import os
import re
import subprocess
from collections.abc import Iterator
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import File, Files, InclusionLevel
from mkdocs.structure.pages import Page

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
KATEX = Path(os.environ.get("POUFLOW_KATEX", "/usr/share/javascript/katex")).resolve()
LINK = re.compile(r"\]\(([^)#\s]+)")
FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)
LANGUAGES = {".cu": "cuda", ".cuh": "cuda", ".cff": "yaml", "": "text"}

log = logging.getLogger("mkdocs.hooks")


class SourcePage(File):
    """Shows a file or a folder of the repository that the manual links to."""

    def __init__(self, path: Path, config: MkDocsConfig) -> None:
        name = path.relative_to(ROOT).as_posix()
        # A web server may hide a name that starts with a dot.
        address = f"source/{name.lstrip('.')}.html"
        super().__init__(
            name,
            None,
            config.site_dir,
            False,
            dest_uri=address,
            inclusion=InclusionLevel.NOT_IN_NAV,
        )
        text = "\n".join(sorted(os.listdir(path))) if path.is_dir() else path.read_text("utf-8")
        language = LANGUAGES.get(path.suffix, path.suffix[1:])
        self.content_string = (
            f"---\nsearch: {{exclude: true}}\n---\n# `{name}`\n\n````{language}\n{text}\n````\n"
        )

    def is_documentation_page(self) -> bool:
        return True


def files_under(folder: Path, prefix: str, config: MkDocsConfig) -> Iterator[File]:
    for path in sorted(folder.rglob("*")):
        if path.is_file():
            yield copy_of(path, f"{prefix}/{path.relative_to(folder).as_posix()}", config)


def copy_of(path: Path, name: str, config: MkDocsConfig) -> File:
    file = File(name, None, config.site_dir, False, inclusion=InclusionLevel.INCLUDED)
    file.abs_src_path = str(path)
    return file


def linked_paths(page: File) -> Iterator[Path]:
    """The links that lead into the repository. MkDocs reports those that lead nowhere."""
    for link in LINK.findall(page.content_string):
        path = ((ROOT / page.src_uri).parent / link).resolve()
        if path.exists() and ROOT in path.parents:
            yield path


def on_files(files: Files, config: MkDocsConfig) -> Files:
    theme = [file for file in files if file.src_dir != config.docs_dir]
    site = Files(
        [
            *theme,
            *(copy_of(ROOT / name, name, config) for name in ["README.md", "CHANGELOG.md"]),
            *files_under(ROOT / "docs", "docs", config),
            *files_under(ROOT / "build/doxygen", "reference/cpp", config),
            *files_under(KATEX / "fonts", "katex/fonts", config),
            copy_of(KATEX / "katex.min.css", "katex/katex.min.css", config),
            copy_of(HERE / "python.md", "reference/python.md", config),
        ]
    )
    for page in site.documentation_pages():
        for path in linked_paths(page):
            if not site.get_file_from_path(path.relative_to(ROOT).as_posix()):
                site.append(SourcePage(path, config))
    return site


def on_post_page(output: str, page: Page, config: MkDocsConfig) -> str:
    """Typesets here and not in the browser, so that a mistake in an equation fails the build."""
    formulas = [(html.unescape(tex), tag == "div") for tag, tex in FORMULA.findall(output)]
    if not formulas:
        return output
    command = ["node", str(HERE / "typeset.js"), str(KATEX / "katex.js")]
    done = subprocess.run(command, input=json.dumps(formulas), capture_output=True, text=True)
    if done.returncode != 0:
        log.warning("%s: %s", page.file.src_uri, done.stderr.strip())
        return output
    typeset = iter(json.loads(done.stdout))
    return FORMULA.sub(
        lambda match: f'<{match[1]} class="arithmatex">{next(typeset)}</{match[1]}>', output
    )
