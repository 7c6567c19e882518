"""`run.mcap`: every message that crossed the link, and the run's figures in a form to plot."""

VERSION = 1
TO_ONBOARD, FROM_ONBOARD, PIXELS, RESTARTS = "/to_onboard", "/from_onboard", "/pixels", "/restarts"
