"""The scaffold of the pages beside Explore. `Study` says what a page declares."""

from components.study.form import Form
from components.study.report import SOLVING, Report
from components.study.scaffold import Job, Page, Study
from components.study.wording import Wording

__all__ = ["SOLVING", "Form", "Job", "Page", "Report", "Study", "Wording"]
