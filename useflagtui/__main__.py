import sys

from useflagtui.cli.main import main

sys.exit(main())
