"""Fails if a dependency's licence would keep Afferent from being distributed under the MIT licence.

With --notices, prints the licence texts that a binary package must carry.
"""

import json
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

PERMISSIVE = {
    *("0BSD", "Apache-2.0", "BSD-2-Clause", "BSD-3-Clause", "BSL-1.0", "CC0-1.0", "ISC", "MIT", "MIT-0"),
    *("Unicode-3.0", "Unlicense", "Zlib"),
    # Fonts may be embedded in any program.
    *("OFL-1.1", "Ubuntu-font-1.0"),
    # It binds only changes to the crate's own files, and we make none.
    "MPL-2.0",
}


def allows(expression: str) -> bool:
    """Whether an SPDX expression can be met with permissive licences alone."""
    while bracket := re.search(r"\(([^()]*)\)", expression):
        expression = expression.replace(bracket[0], "MIT" if allows(bracket[1]) else "forbidden")
    choices = re.split(r" OR |/", re.sub(r" WITH \S+", "", expression))
    return any(all(name.strip() in PERMISSIVE for name in choice.split(" AND ")) for choice in choices)


def dependencies() -> list[dict[str, Any]]:
    command = ["cargo", "metadata", "--locked", "--format-version=1"]
    metadata = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return [package for package in metadata["packages"] if package["source"]]


def print_notices(packages: list[dict[str, Any]]) -> None:
    users: dict[str, list[str]] = {}
    for package in packages:
        files = Path(package["manifest_path"]).parent.glob("**/*")
        notices = [file for file in files if re.match(r"licen[cs]e|copying|notice|[ou]fl", file.name.lower())]
        texts = [file.read_text(errors="replace") for file in sorted(notices) if file.is_file()]
        for text in texts or [f"Licensed under {package['license']}."]:
            users.setdefault(text.strip(), []).append(f"{package['name']} {package['version']}")
    for text, names in users.items():
        print(f"\n{'-' * 79}\n{', '.join(names)}\n\n{text}")


def main() -> None:
    packages = dependencies()
    if forbidden := [package for package in packages if not allows(package["license"] or "")]:
        sys.exit("\n".join(f"{package['name']}: {package['license']}" for package in forbidden))
    if "--notices" in sys.argv:
        print_notices(packages)
    else:
        print(f"The licences of all {len(packages)} dependencies allow ours.")


if __name__ == "__main__":
    main()
