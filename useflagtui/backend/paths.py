"""The paths where an apply keeps its state, relative to the root."""

STATE_FOLDER = "var/lib/useflagtui"
JOURNAL_FILE = "journal.json"
