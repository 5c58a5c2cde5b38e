import sys

from separatrix.app.cli import main

sys.exit(main())
