"""Refreshes docs/figures from a demo: `sympatry demo && python docs/copy_figures.py sympatry-demo`.

Only the images that the pages show are kept, so that the repository stays small.
"""

import argparse
import re
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).parent
SHOWN = re.compile(r"\]\((?:docs/)?figures/([\w-]+)/([\w.-]+\.png)[ )]")


def copy_figures(demo: Path, docs: Path = DOCS) -> list[Path]:
    """Copies COMMAND/figures/NAME.png for each figures/COMMAND/NAME.png that a page shows."""
    pages = [*docs.glob("*.md"), *docs.parent.glob("README.md")]
    sources = {
        docs / "figures" / command / name: demo / command / "figures" / name
        for page in pages
        for command, name in SHOWN.findall(page.read_text("utf-8"))
    }
    if missing := sorted(str(source) for source in sources.values() if not source.is_file()):
        raise SystemExit(f"The pages show figures that the demo lacks: {', '.join(missing)}")
    for stale in set(docs.glob("figures/*/*.png")) - set(sources):
        stale.unlink()
    for target, source in sources.items():
        target.parent.mkdir(parents=True, exist_ok=True)
        with Image.open(source) as image:
            # A palette would be smaller, but can turn a pale red into a pale blue.
            image.convert("RGB").save(target, optimize=True)
    return sorted(sources)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("demo", type=Path, help="the folder that `sympatry demo` wrote")
    copied = copy_figures(parser.parse_args().demo)
    print(f"{len(copied)} figures, {sum(path.stat().st_size for path in copied) // 1000} kB")
