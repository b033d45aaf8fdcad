"""Long jobs: tasks run on processes or a cluster, and the journal that lets them resume."""
