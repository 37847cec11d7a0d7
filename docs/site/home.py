"""A MkDocs hook that makes the README the site's home page."""

from pathlib import Path

from mkdocs.structure.files import File

ROOT = Path(__file__).parents[2]
CARRIED = ("CITATION.cff", "LICENSE")
"""The files outside docs/ to which the README may link."""


def on_files(files, config):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    files.append(File.generated(config, "index.md", content=readme.replace("](docs/", "](")))
    for name in CARRIED:
        files.append(File.generated(config, name, abs_src_path=str(ROOT / name)))
    return files
