"""The `gridlasso` command: hands the process over to the program inside the package."""

import os
import signal
import sys
from pathlib import Path


def main() -> None:
    program = Path(__file__).parent / "bin" / "gridlasso"
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # Python ignores it, and that would be inherited
    os.execv(program, ["gridlasso", *sys.argv[1:]])


if __name__ == "__main__":
    main()
