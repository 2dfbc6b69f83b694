"""`python -m study` is `eos-study`."""

import sys

if __name__ == "__main__":
    if not sys.flags.safe_path:
        del sys.path[0]  # the current folder, whose files would be taken for libraries

    from study.cli._main import main

    raise SystemExit(main())
