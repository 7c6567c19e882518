from onboard.runtime.program import main

raise SystemExit(main())
