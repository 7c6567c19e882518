"""Results for people and their tools to read: pages, plots, junit.xml and the trace."""
