"""Long jobs: tasks run on processes or a cluster, and the journal that lets them resume."""

from afbfcore.collection.jobs.journal import JournalBusy, SettingsChanged
from afbfcore.collection.jobs.runner import run_tasks
