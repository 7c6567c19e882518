import gc

gc.disable()  # as the program would soon, and it loads a tenth faster so

from onboard.runtime.program import main  # noqa: E402

raise SystemExit(main())
