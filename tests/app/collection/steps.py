"""What a visitor does on the Collection page."""

from afbfcore import collection
from tests.app.visitor import tell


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
