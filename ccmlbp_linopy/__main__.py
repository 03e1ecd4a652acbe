import sys

from ccmlbp_linopy.cli.main import main

sys.exit(main())
