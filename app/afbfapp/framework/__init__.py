"""What every page is built from: a store, a form, jobs, and keeping over a reload."""

from afbfapp.framework.form import Form
from afbfapp.framework.job import Job
from afbfapp.framework.keeping import Keeper, Restored
from afbfapp.framework.kept_files import KeptFiles, Losses, find_kept
from afbfapp.framework.page import Lacking, Page, save_menu
from afbfapp.framework.store import Store, replaced
from afbfapp.framework.worker import Work, Worker
