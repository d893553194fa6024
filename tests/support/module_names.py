"""The names without a leading underscore that each module defines or lists in `__all__`, as `module: name name …`.

    python -m tests.support.module_names [CHECKOUT] > tests/data/interface/VERSION.names

Type variables are left out. The source is only parsed, so CHECKOUT may be of any release.
"""

import ast
import sys
from pathlib import Path

from tests.support.service import PACKAGES, ROOT


def defined(source):
    names = set()
    for node in ast.parse(source).body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            names.add(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign) and "TypeVar(" not in ast.unparse(node):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            parts = [part for target in targets for part in ast.walk(target) if isinstance(part, ast.Name)]
            own = {part.id for part in parts if isinstance(part.ctx, ast.Store)}
            names |= set(ast.literal_eval(node.value)) if own == {"__all__"} else own
    return sorted(name for name in names if not name.startswith("_"))


if __name__ == "__main__":
    root = Path(sys.argv[1]) if sys.argv[1:] else ROOT
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        if path.stem != "__main__":
            module = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
            print(f"{module}:", *defined(path.read_text()))
