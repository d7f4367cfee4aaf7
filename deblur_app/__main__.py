"""`python -m deblur_app`, the same as `deblur-app`."""

import sys

from deblur_app.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
