"""`python -m deblur_app`, the same as `deblur-app`."""

import sys

from deblur_app.cli.main import main

if __name__ == "__main__":
    if getattr(sys, "frozen", False):  # in a bundle, the processes of a batch may start here
        import multiprocessing

        multiprocessing.freeze_support()
    sys.exit(main())
