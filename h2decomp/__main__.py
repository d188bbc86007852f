"""`python -m h2decomp`."""

from h2decomp.cli.main import main

raise SystemExit(main())
