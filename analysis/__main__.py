"""Regenerate every figure in the docs."""

import subprocess
import sys
from pathlib import Path

FIRST_AUDIT_SEED = 6_000_000
"""Lower seeds are for mending what the audit finds, so they cannot also measure it."""


def main() -> int:
    """Run each script in a process of its own, and give the audit's exit code."""
    for script in sorted(Path(__file__).parent.glob("[a-z]*.py")):
        if "def main() -> None" in script.read_text(encoding="utf-8"):
            print(f"== {script.stem}", flush=True)
            subprocess.run([sys.executable, "-m", f"analysis.{script.stem}"], check=True)

    # Last, since it fails when a target is missed.
    print("== audit", flush=True)
    options = ["--first-seed", str(FIRST_AUDIT_SEED), "--write"]
    audit = subprocess.run([sys.executable, "-m", "analysis.audit", *options], check=False)
    return audit.returncode


if __name__ == "__main__":
    sys.exit(main())
