"""What a visitor does on the Collection page."""

import threading

import afbfcore as afbf
from afbfcore import collection
from afbfcore.collection.batches import worker
from tests.app.visitor import PATIENCE_SECONDS, tell


def show(user, view, path=None):
    user.choose(view, "What to see of the collection")
    if path:
        user.page.load(path)
        user.wait()


def results(user):
    return collection.read_results(user.save("Results (CSV)")[1])


def tile(user, papers):
    user.type("Side (px)", 128)  # the rest comes from the view's preset
    show(user, "Papers", papers)


def act(user, kind, **message):
    """What the first widget of this kind answers to a gesture."""
    answers = tell(user.all(kind)[0], {"id": "gesture", **message})
    user.wait()
    return answers[0][0] if answers else None


def hold(user, monkeypatch, *, after):
    """Make the next run pause once it has that many rows. Returns two events: paused, and go."""
    paused, go, done, analyze = threading.Event(), threading.Event(), [], worker.analyze_region

    def held(*arguments):
        if len(done) == after and not go.is_set():
            paused.set()
            go.wait(PATIENCE_SECONDS)
            if not after:
                raise afbf.Cancelled
        done.append(arguments)
        return analyze(*arguments)

    monkeypatch.setattr(worker, "analyze_region", held)
    # Or the clock would decide whether a cancelled run finishes the row that was held.
    monkeypatch.setattr(worker, "task_progress", lambda share: None)
    user.patient = False
    return paused, go, done


def hold_tiles(user, folder, monkeypatch):
    """Run on tiles, and pause at the second. Returns what lets it go, and what it analyses."""
    paused, go, done = hold(user, monkeypatch, after=1)
    user.choose("Papers", "Preset")
    user.type("Side (px)", 128)
    user.open(folder)
    paused.wait(PATIENCE_SECONDS)
    return go, done


def cancel(user, go):
    user.press("Cancel")
    go.set()
    user.patient = True
    user.wait()
