"""Writes the generated files. Run it in the repository's root, as `make reference` does."""

from pathlib import Path

from service.app import create_app
from service.reference import generated_files

if __name__ == "__main__":
    for path, text in generated_files(create_app().openapi()).items():
        Path(path).write_text(text, encoding="utf-8")
